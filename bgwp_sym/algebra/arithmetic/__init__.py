"""The proved value and the proved sign of a formula. From the bottom up:

| Modules | Job |
|---|---|
| `expressions`, `binders` | The walk over a formula; the names of its bound variables |
| `functions`, `conjugates`, `balls` | The value of a formula with no sum, as a fraction or a ball |
| `rational_functions`, `squaring` | Exact quotients of polynomials; whole powers |
| `rebuilding` | Values put into a formula, with nothing decided from SymPy's digits |
| `sums` | Finite and infinite sums and products |
| `certified` | The value of any formula |
| `closed_sums`, `signs` | Proofs that a formula is exactly 0; its sign; `substitute` |

A *ball* is Arb's interval, a midpoint and a radius, which is proved to hold the true value.
"""
