"""The arithmetic of the forecasting engine, on plain arrays."""
