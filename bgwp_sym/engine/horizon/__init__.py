"""The law of T and of Z_n over a given number of generations."""
