"""Laws on 0, 1, 2, ...: the named families, and the laws that are built from others."""
