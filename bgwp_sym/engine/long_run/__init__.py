"""Certificates for the decay rate and the limits that go with it. Proofs: docs/theory/long-run.md.

`proposals` works in floats and proves nothing. The other files check what it proposes.
"""
