"""Auto-normal schemes: their fields and their estimation."""
