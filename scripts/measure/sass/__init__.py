"""Runs a kernel's machine code for sm_86 on NumPy, to count what its warps issue."""
