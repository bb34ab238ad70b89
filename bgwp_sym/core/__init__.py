"""Exact input, enclosures, expression evaluation, notation, limits and errors."""
