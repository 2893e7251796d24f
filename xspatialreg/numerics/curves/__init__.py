"""The estimators that fit one curve per term: smooth backfitting and marginal integration."""
