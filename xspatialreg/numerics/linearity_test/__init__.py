"""The test that a conditional mean is linear."""
