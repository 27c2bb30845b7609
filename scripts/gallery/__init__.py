"""Holds the examples against closed forms and other packages, and writes docs/gallery.md."""
