"""The certificates for the decay rate and the limits that go with it. docs/long-run.md has proofs.

`proposals` works in floats and proves nothing. The other files check what it proposes.
"""
