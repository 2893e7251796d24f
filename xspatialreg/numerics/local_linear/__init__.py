"""Local polynomials and their bandwidths."""
