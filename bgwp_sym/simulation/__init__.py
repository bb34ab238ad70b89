"""Random paths of a process. They give estimates, and no proof rests on them."""
