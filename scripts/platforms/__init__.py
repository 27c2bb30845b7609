"""Runs the wheels of other platforms on this one."""
