"""`prove`: a user's inequality, settled on a box of parameter values."""
