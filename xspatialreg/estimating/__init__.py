"""What the models share in fitting: passes over sums, arguments and result variables."""
