"""From a request to chunks, counts and quantiles."""
