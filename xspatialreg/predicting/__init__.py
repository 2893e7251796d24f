"""What the models share in predicting and scoring."""
