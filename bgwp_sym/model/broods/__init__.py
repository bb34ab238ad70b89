"""One couple's brood: the joint law of its daughters and sons."""
