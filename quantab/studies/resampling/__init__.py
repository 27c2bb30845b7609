"""A p-value for a user's own data and statistic."""
