"""Runs jobs: an evaluator gives values, and reducers fold them into integers that add."""
