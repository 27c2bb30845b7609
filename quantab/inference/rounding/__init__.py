"""What the tests share for rounded data: its grid, its ties, and floating-point noise."""
