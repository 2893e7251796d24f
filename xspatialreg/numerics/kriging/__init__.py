"""Kriging of one field, and of a record with covariances learned from it."""
