"""The comparison of directions."""
