"""The fit of a response surface: a formula in one index for each quantile of a table."""
