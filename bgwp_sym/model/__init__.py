"""Offspring laws, broods and mating functions."""
