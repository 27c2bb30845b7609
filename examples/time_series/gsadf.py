"""The largest Dickey-Fuller t ratio over all windows, and over those that end at each date.

Large values show a bubble, and the sequence dates it. Tabulate it with `along="t"`.
The sample holds the n steps of a random walk, and t = 0 is the end of the first window.
Phillips, Shi and Yu (2015), International Economic Review 56, 1043-1078.
"""

import numpy as np


def gsadf(e):
    n = e.shape[1]
    least = int((0.01 + 1.8 / np.sqrt(n)) * n)
    y, sequence = np.cumsum(e, axis=1), []
    for end in range(least, n):
        # Sums run back from the end, and levels are measured from it, so that few digits cancel.
        x, d, m = y[:, end - 1 :: -1] - y[:, [end]], e[:, end:0:-1], np.arange(least, end + 1)
        sx, sd, xx, xd, dd = (v.cumsum(axis=1)[:, least - 1 :] for v in (x, d, x * x, x * d, d * d))
        xx, xd, dd = xx - sx * sx / m, xd - sx * sd / m, dd - sd * sd / m
        sequence.append((xd * np.sqrt((m - 2) / (xx * dd - xd * xd))).max(axis=1))
    return {"sup": np.max(sequence, axis=0), "sequence": np.stack(sequence, axis=1)}
