"""Parquet files of tables, and folders of them."""
