"""Makes the shipped tables and generated source."""
