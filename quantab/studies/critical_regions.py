"""Where a test rejects, and how much doubt a simulated critical value adds to its power."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from quantab.options import Alternative
from quantab.quantiles.pilot_cells import ATOM_NOISE
from quantab.quantiles.plain import Histogram

_OTHER_GUESSES = 8
_MOST_NOISE = 1e-3  # of a statistic's range
_GUARD = 3  # standard errors by which a heavy atom must be seen to fit within the level


class Power(NamedTuple):
    power: float
    std_error: float


@dataclass(frozen=True)
class Region:
    """Each side has its critical value first, and then any others that were as likely to be found.

    A side with none never rejects.
    """

    below: tuple[float, ...] = ()
    above: tuple[float, ...] = ()

    @classmethod
    def known(cls, low: float, high: float, alternative: Alternative) -> "Region":
        return cls(
            () if alternative == "greater" else (float(low),),
            () if alternative == "less" else (float(high),),
        )

    @classmethod
    def simulated(cls, null: Histogram, alpha: float, alternative: Alternative) -> "Region":
        """The region from a statistic's null values. Two sides have half the level each."""
        tail = tail_of(alpha, alternative)
        mirrored = Histogram(
            -null.high[::-1], -null.low[::-1], null.counts[::-1], null.failed, null.infinite[::-1]
        )
        return cls(
            () if alternative == "greater" else tuple(-each for each in _upper(tail, mirrored)),
            () if alternative == "less" else _upper(tail, null),
        )

    @property
    def side(self) -> Alternative:
        return "greater" if not self.below else "less" if not self.above else "two-sided"

    def power(self, counts: np.ndarray, valid: int, lost: int = 0) -> Power:
        """The rate of rejection. The replicates with no value might all reject, or none."""
        sides = [each for each in np.split(counts / valid, [len(self.below)]) if len(each)]
        rate = sum(side[0] for side in sides)
        doubt = sum(np.mean((side[1:] - side[0]) ** 2) for side in sides if len(side) > 1)
        doubt += (max(rate, 1 - rate) * lost / (valid + lost)) ** 2
        spread = rate * (1 - rate) or 2 / valid  # an outcome never seen might come twice
        return Power(rate, np.sqrt(spread / valid + doubt))


def tail_of(alpha: float, alternative: Alternative) -> float:
    return alpha / 2 if alternative == "two-sided" else alpha


def _upper(tail: float, null: Histogram) -> tuple[float, ...]:
    """Values that no more than that share exceed, so an atom on the edge is not rejected."""
    low, high = (np.hstack([-np.inf, each, np.inf]) for each in (null.low, null.high))
    counts, total = np.hstack([null.infinite[0], null.counts, null.infinite[1]]), null.total
    ends, count, error = np.cumsum(counts), tail * total, np.sqrt(total * tail * (1 - tail))

    def exceeded_by(how_many: float) -> float:
        rank = total - int(np.clip(how_many, 0, total - 1))
        cell = np.searchsorted(ends, rank)
        if low[cell] == high[cell]:
            return float(low[cell])
        return float(high[cell] - (high[cell] - low[cell]) * (ends[cell] - rank) / counts[cell])

    sizes = np.abs([exceeded_by(each) for each in (count / 2, 2 * count, total / 4, 0.75 * total)])
    noise = ATOM_NOISE * sizes[np.isfinite(sizes)].max(initial=0)
    noise = min(noise, _MOST_NOISE * (null.high[-1] - null.low[0]) or noise)

    def mass_at(value: float) -> int:
        """Of an atom, which rounding may have spread over a few cells."""
        near = (low >= value - noise) & (high <= value + noise)
        return int(counts[near].sum()) if (counts[near & (low == high)] > 1).any() else 0

    critical, guarded = exceeded_by(count), exceeded_by(count - _GUARD * error)
    if mass_at(guarded) > _GUARD * error:
        critical = guarded
    z = scipy.special.ndtri((np.arange(_OTHER_GUESSES) + 0.5) / _OTHER_GUESSES)
    others = [exceeded_by(count + each * np.hypot(error, null.failed)) for each in z / z.std()]
    return tuple(each + noise * bool(mass_at(each)) for each in (critical, *others))
