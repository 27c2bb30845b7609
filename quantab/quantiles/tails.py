"""Which moments a law can be seen to have, from the weight of its tails."""

import numpy as np

from quantab.quantiles.plain import Histogram

_LEAST_BEYOND = 50
_MOST_Z, _MARGIN = 3, 1.05
_ATOM = 10  # replicates at the furthest value, which show that the law ends there


def tail_index(cells: Histogram) -> float:
    """A number below which its moments seem to exist; infinite for a law that is seen to end.

    It is Hill's estimate from the 2 sqrt(N) values furthest from the median, less three standard
    errors. A rare part of the law may be heavier, so fewer values can lower it if they are sure.
    """
    if any(cells.infinite):
        return 0.0
    middles = cells.low / 2 + cells.high / 2
    median = middles[np.searchsorted(np.cumsum(cells.counts), cells.total / 2)]
    distances = np.abs(middles / 2 - median / 2)
    apart = cells.counts[distances > 0].sum()  # few, for a rare event
    beyond = int(max(min(2 * np.sqrt(cells.total), apart / 4), min(_LEAST_BEYOND, apart / 2), 1))
    ends = np.r_[
        : min(beyond + 1, len(middles)), max(len(middles) - beyond - 1, beyond + 1) : len(middles)
    ]
    order = ends[np.argsort(-distances[ends])][: np.count_nonzero(distances[ends])]
    counts, logs = cells.counts[order], np.log(distances[order])
    if not len(order) or (cells.low[order[0]] == cells.high[order[0]] and counts[0] >= _ATOM):
        return np.inf
    passed, sums = np.cumsum(counts), np.cumsum(counts * logs)

    def hill(count: int, z: float) -> float:
        last = min(int(np.searchsorted(passed, count)), len(order) - 1)
        excess = sums[last] / passed[last] - logs[last]
        spread = z / np.sqrt(min(count, passed[last]))
        if excess < 1e-9:
            return np.inf
        step = max(logs[last - 1] - logs[last], 1e-12)  # between atoms, the excess is geometric
        return float(max(1 + spread, 0) * np.log1p(step / excess) / step / _MARGIN)

    fewer = (beyond // 4**k for k in range(1, 12))
    return min([hill(beyond, -_MOST_Z), *(hill(each, _MOST_Z) for each in fewer if each >= 10)])
