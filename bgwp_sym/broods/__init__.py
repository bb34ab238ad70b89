"""Observed broods, read from a file."""
