"""Checks and times quantab on a GPU, with no network and no install. See docs/gpu.md."""
