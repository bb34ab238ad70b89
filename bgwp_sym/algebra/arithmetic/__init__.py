"""Arithmetic on formulas: one walk, in balls, series or mpmath numbers, and proved signs."""
