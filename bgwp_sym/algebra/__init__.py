"""Algebra that knows no branching process: evaluation, signs, sums, cases and inequalities."""
