"""`verify`: the claims of the paper as data, and the routes that settle them."""
