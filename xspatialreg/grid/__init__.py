"""What the dimensions mean: axes, calendars, distances, neighbours and wrapping."""
