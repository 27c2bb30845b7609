"""CSV, TSV, aligned columns and plain lists."""
