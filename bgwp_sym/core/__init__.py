"""Errors, limits, precision and the parsing of text: what every other layer needs."""
