"""Which moments a law can be seen to have, from the weight of its tails."""

import numpy as np

from quantab.quantiles.plain import Histogram

_FEWEST = 10  # values, for an estimate
_SURE, _MARGIN = 3, 1.05  # standard errors, and a factor
_LIGHT = 2.5  # an index at which a variance is safe
_ATOM = 10  # replicates at the furthest value, which show that the law ends there


def tail_index(cells: Histogram, caution: float = _SURE) -> float:
    """A number below which its moments seem to exist; infinite for a law that is seen to end.

    It is Hill's estimate from the 2 sqrt(N) values furthest from the median, less `caution`
    standard errors. A rare part of the law may differ, so fewer values decide if they are sure.
    """
    if any(cells.infinite):
        return 0.0
    distances = _half_distances(cells)
    apart = cells.counts[distances > 0].sum()  # few, for a rare event
    beyond = int(max(min(2 * np.sqrt(cells.total), apart / 8), min(_FEWEST, apart / 2), 1))
    size = len(distances)
    ends = np.r_[: min(beyond + 1, size), max(size - beyond - 1, beyond + 1) : size]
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

    usual, most = hill(beyond, -caution), np.inf
    for fewer in (beyond // 4**k for k in range(10, 0, -1) if beyond // 4**k >= _FEWEST):
        if (least := hill(fewer, -_SURE)) > _LIGHT:
            return min(max(least, usual), most)
        most = min(most, hill(fewer, _SURE))
    return min(usual, most)


def far_distance(cells: Histogram, rank: int) -> float:
    """From the median, of the value that is so far down among the furthest."""
    order = np.argsort(-(distances := _half_distances(cells)))
    place = np.searchsorted(np.cumsum(cells.counts[order]), min(rank, cells.total))
    return 2 * float(distances[order[place]])


def _half_distances(cells: Histogram) -> np.ndarray:
    """Of each cell from the median. They cannot overflow."""
    middles = cells.low / 2 + cells.high / 2
    median = middles[np.searchsorted(np.cumsum(cells.counts), cells.total / 2)]
    return np.asarray(np.abs(middles / 2 - median / 2))
