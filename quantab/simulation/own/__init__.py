"""A user's own statistic: its jobs, its check and its fingerprint."""
