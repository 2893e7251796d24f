"""What the estimators of one curve per term share: knots, windows and binned sums."""
