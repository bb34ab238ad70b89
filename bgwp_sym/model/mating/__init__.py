"""Mating functions: how many couples x females and y males form."""
