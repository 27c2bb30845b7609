"""The robustified t tests, and their estimators."""
