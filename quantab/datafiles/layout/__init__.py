"""Finds the table in a grid: its header, its rows of data, and what lies under them."""
