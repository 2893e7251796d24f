"""Mean and variance functions, and their bands."""
