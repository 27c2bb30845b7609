"""Response surfaces: a formula in n for each quantile of a table."""
