"""Smooth backfitting."""
