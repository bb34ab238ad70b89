"""LaTeX documents and tables."""
