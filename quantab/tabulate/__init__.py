"""`generate`: tables of quantiles, as a question put to the engine."""
