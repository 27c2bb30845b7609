"""The M-tests of a centre, a shift and a slope."""
