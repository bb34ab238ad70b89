"""Pictures in the paper's notation. Each takes `ax=` and returns it.

A point is drawn only if it is proved to the resolution of its axis. Lines differ by dash and
marker, never by colour alone. They need the extra `plot`.
"""

from ._pictures import cdf, ceiling, chain_gap, cobweb, founders, paths, tail

__all__ = ["cdf", "ceiling", "chain_gap", "cobweb", "founders", "paths", "tail"]
