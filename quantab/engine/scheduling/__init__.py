"""Which device simulates which replicates, on this machine or on a cluster."""
