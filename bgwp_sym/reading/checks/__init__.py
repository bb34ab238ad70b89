"""Signs that a table is not what its header seems to say. No check changes how it is read.

`child_rows`, `frequencies`, `ring_numbers` and `unsexed` judge the first rows, and raise an error.
`size_columns` and `grouping` follow the rows as they are read, and warn. Each message names the
column, and the options that settle the question.
"""
