"""Makes the papers' tables and figures again."""
