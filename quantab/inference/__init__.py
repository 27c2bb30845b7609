"""The tests of data, with their intervals. These modules are what the tests share."""
