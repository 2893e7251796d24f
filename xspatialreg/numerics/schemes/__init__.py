"""Auto-normal schemes: their fields, their estimation, and the test that they are linear."""
