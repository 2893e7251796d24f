"""The arithmetic of the automatic forecaster, on plain arrays. BLAS does the heavy work."""
