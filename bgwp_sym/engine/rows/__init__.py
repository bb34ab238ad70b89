"""How a generation moves, at any precision. Every mass here is a proved lower bound.

Masses are only added, multiplied and rounded down. What a law then lacks of 1 is its lost mass,
which bounds the error of every probability.
Proofs: docs/theory/rounding.md, "Lost mass" and "Rows".
"""
