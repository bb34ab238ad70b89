"""What a brood and a mating function offer the engine: rows, facts and shortcuts."""
