"""Every kind of null distribution, and the look-up that chooses one."""
