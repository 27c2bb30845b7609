"""Laws and moments that need no simulation."""
