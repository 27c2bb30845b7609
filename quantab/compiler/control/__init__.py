"""Branches and loops on the data: every arm runs, and a mask says whose results count."""
