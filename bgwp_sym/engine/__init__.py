"""Proved numbers. Every file here is trusted, and none imports planning or simulation."""
