"""Sums and products: a proved partial sum and a proved tail. docs/evaluating.md has the proofs."""
