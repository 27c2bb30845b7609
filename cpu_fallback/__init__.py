"""Each statistic in plain batched NumPy, and the back ends that need no GPU. Internal."""
