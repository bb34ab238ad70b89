"""Plumbing: errors, limits, precision and users' input.

`enclosure` and `hypotheses` stand beside it because stored pickles name them here.
"""
