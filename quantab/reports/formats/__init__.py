"""Each module is a format, with a `write(rows)`. Whatever a user wrote must stay text in it."""
