"""Sums and products: a proved partial sum and a proved tail. Proofs: docs/theory/sums.md."""
