"""The rank test of treatments against a control, in blocks."""
