"""Formulas in cases, and their values and limits where a case or a domain ends."""
