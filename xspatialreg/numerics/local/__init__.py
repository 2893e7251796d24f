"""The kernel regressions: local polynomials, and mean and variance functions."""
