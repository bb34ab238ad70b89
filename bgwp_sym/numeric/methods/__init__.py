"""The methods, one file each. Whatever they return is proved, at any size that they are given.

Each file has `applies(question) -> bool` and `solve(question, size) -> Answer`, with the types in
`questions`. `solve` runs inside `working_precision`. A size that is too small gives a wide answer,
never a wrong one.
"""
