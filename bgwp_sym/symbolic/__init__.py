"""Exact derivations."""
