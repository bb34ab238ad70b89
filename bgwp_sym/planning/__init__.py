"""Which method to try, and how hard. Everything here is a guess, and no proof rests on it."""
