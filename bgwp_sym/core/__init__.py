"""Errors, limits and precision: what every other layer needs."""
