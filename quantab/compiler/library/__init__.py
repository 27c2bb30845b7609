"""Stand-ins for the functions of NumPy and SciPy, by subject. Each module registers its own."""
