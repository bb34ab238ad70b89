"""Sums and products, as a proved partial sum and a proved tail. `value_of` is the entry point.

Assumes that the arithmetic it is given encloses each term. Concludes that the range is finite or
the series converges, that every term has a value, and that the total lies in the ball returned.
`signs_from` lends the expansions to `prove`.
The proofs are in docs/theory/sums.md. From the bottom up:

| Module | Job |
|---|---|
| `terms` | One term's value; classes of indices, by remainder, on which the term is smooth |
| `scales`, `expansions` | Orders of growth, and asymptotic expansions with explicit remainders |
| `elementary`, `term_expansion`, `nested` | The expansion of a term, from those of its parts |
| `tails` | The sum of all terms from some index on, read off their expansion |
| `blocks`, `partial` | The sum over a finite range |
| `index_ranges` | A head and a tail together; products; reversed and two-sided ranges |
"""

from .index_ranges import value_of
from .term_expansion import signs_from

__all__ = ["signs_from", "value_of"]
