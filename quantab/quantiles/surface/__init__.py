"""The fit of a response surface: a formula in n for each quantile of a table."""
