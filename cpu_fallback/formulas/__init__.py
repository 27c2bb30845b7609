"""Each statistic in batched NumPy, as its paper writes it.

`quantab doctor` also times them on CuPy's arrays, to which NumPy's functions dispatch. So a new
array is made `like` one that was given.
"""
