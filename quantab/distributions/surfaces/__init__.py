"""The response surfaces of stored tables."""
