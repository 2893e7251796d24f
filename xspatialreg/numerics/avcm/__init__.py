"""The numerics of the adaptively varying-coefficient model."""
