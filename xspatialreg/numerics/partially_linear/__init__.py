"""Marginal integration, and the test of each curve."""
