"""Measures sizes, errors and kernels, for the docs."""
