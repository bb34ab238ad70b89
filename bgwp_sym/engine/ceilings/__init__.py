"""Populations under a ceiling, whose chain has finitely many states."""
