"""The Parquet format, and the null distributions read from it."""
