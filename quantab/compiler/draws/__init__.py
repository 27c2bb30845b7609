"""Random draws, which a trace records and NumPy replays: the same code serves both."""
