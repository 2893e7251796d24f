"""Predictors from other grids, or known ahead: read, placed at the sites, and timed."""
