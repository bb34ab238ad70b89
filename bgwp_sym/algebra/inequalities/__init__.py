"""`prove`: a user's inequality, settled on a box, which gives a range to each of its symbols.

`prove` reads the claim, `domain` cuts the box down to the symbols' assumptions, and `bisection`
splits it until `rational` or `positivity` settles each piece. `spans` and `taylor_models` bound a
formula on a piece. A formula whose nodes are known by `interpolation` goes to `taylor_search`.
`maximize` uses the same pieces. `large_n` takes a variable with no upper end.
The proofs are in docs/theory/ranges.md.
"""
