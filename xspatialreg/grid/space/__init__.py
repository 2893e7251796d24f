"""Positions: finding and reading the coordinates of sites, and distances between them."""
