"""The claims of the paper as data, and the checkers that settle them."""
