"""Certificates for the long run of a chain that is bounded, or comes down when it is large.

Q is the kernel on the living states, Q_M its part on 1..M, and S_n(z) = P_z(T > n). The decay rate
ρ lies from λ₋ to λ₊. `proposals` works in floats and proves nothing: the other files check what it
proposes. The proofs are in docs/theory/long-run.md and docs/theory/drift.md.
"""
