"""From a graph to C++ over the lane library."""
