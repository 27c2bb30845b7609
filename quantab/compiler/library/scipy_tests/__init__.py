"""The hypothesis tests of scipy.stats, in the NumPy that can be traced."""
