"""From a user's NumPy function and a SciPy law to a kernel's source and constants.

The function is called on stand-ins (tracing, library) that record a graph (graph), which is
written out as C++ over the lane library (source).
"""
