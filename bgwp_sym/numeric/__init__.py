"""Certified numbers and simulation."""
