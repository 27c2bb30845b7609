"""Tables as text, Markdown, CSV, LaTeX, Python or R, and what a table says of itself."""
