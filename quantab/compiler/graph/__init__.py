"""What a function does to one replicate."""
