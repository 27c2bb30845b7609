"""From bytes to a grid: a module for each format, and what several of them share."""
