"""Tables of observed broods, from files or memory, counted exactly.

`from_file` and `in_memory` are the two ways in. Each turns its source into a header and rows, a
file by one of the `formats`. `layout` finds the columns that the user's options mean. `tally` then
counts the broods in one pass, `by_brood` or `by_child`, while the `checks` look for signs that the
table is not what its header seems to say. No row is left out without a warning.
"""
