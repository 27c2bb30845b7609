"""The run length of a one-sided CUSUM chart, with allowance k and limit h.

It draws as it goes, so it needs no horizon, and its sample of n = 1 is not used.
Page (1954), Biometrika 41, 100-115.
"""


def cusum(_, rng, k=0.5, h=4, shift=0):  # of one sample
    high, steps = 0.0, 0
    while high <= h:
        high, steps = max(0.0, high + rng.normal() + shift - k), steps + 1
    return steps
