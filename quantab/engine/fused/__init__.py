"""A user's function as a kernel, held against the function itself in float64."""
