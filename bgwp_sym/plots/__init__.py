"""Pictures for a paper or a report. Each takes `ax=` and returns it.

A point is drawn only if it is proved to the resolution of its axis. Lines differ by dash and
marker, never by colour alone. They need the extra `plot`.
"""

from ._paper_pictures import chain_gap, cobweb, tail
from ._risks import cdf, ceiling, founders
from ._simulated import paths, population

__all__ = ["cdf", "ceiling", "chain_gap", "cobweb", "founders", "paths", "population", "tail"]
