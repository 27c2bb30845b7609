"""A table as one file of code that needs nothing but its language."""
