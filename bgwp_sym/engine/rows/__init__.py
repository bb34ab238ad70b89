"""How a generation moves, at any precision. Every mass here is a proved lower bound."""
