"""Reducers fold a statistic's values into integers that add, in a kernel or in NumPy."""
