"""The forecasting engine: features, the passes of a fit, and applying a fit."""
