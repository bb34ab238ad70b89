"""The chain on the states up to M, and bounds for the paths that it stops following."""
