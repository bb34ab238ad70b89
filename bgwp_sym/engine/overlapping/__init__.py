"""Surviving adults: the chain whose state is the adult females and males."""
