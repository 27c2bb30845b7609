"""Where a test rejects, and how much doubt a simulated critical value adds to its power."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from quantab.options import Alternative
from quantab.quantiles.pilot_cells import ATOM_NOISE

_OTHER_GUESSES = 8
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
    def simulated(cls, null_values: np.ndarray, alpha: float, alternative: Alternative) -> "Region":
        """The region from a statistic's null values. Two sides have half the level each."""
        ordered = np.sort(null_values[~np.isnan(null_values)])
        upper = partial(_upper, tail_of(alpha, alternative), len(null_values) - len(ordered))
        return cls(
            () if alternative == "greater" else tuple(-v for v in upper(-ordered[::-1])),
            () if alternative == "less" else upper(ordered),
        )

    @property
    def side(self) -> Alternative:
        return "greater" if not self.below else "less" if not self.above else "two-sided"

    def counts(self, values: np.ndarray) -> np.ndarray:
        low = [np.count_nonzero(values < each) for each in self.below]
        return np.array(low + [np.count_nonzero(values > each) for each in self.above])

    def power(self, counts: np.ndarray, valid: int, lost: int = 0) -> Power:
        """The rate of rejection. The replicates with no value might all reject, or none."""
        sides = [each for each in np.split(counts / valid, [len(self.below)]) if len(each)]
        rate = sum(side[0] for side in sides)
        doubt = sum(np.mean((side[1:] - side[0]) ** 2) for side in sides if len(side) > 1)
        doubt += (max(rate, 1 - rate) * lost / (valid + lost)) ** 2
        return Power(rate, np.sqrt(rate * (1 - rate) / valid + doubt))


def tail_of(alpha: float, alternative: Alternative) -> float:
    return alpha / 2 if alternative == "two-sided" else alpha


def _upper(tail: float, lost: int, ordered: np.ndarray) -> tuple[float, ...]:
    """Values that no more than that share exceed, so an atom on the edge is not rejected."""
    total = len(ordered)
    count, error = tail * total, np.sqrt(total * tail * (1 - tail))

    def exceeded_by(how_many: float) -> float:
        return float(ordered[total - 1 - int(np.clip(how_many, 0, total - 1))])

    near = ordered[max(total - int(2 * count), 0) : total - int(count / 2)]
    is_discrete = len(np.unique(near)) < len(near) / 2
    sizes = np.abs([near[0], near[-1], ordered[total // 4], ordered[-total // 4]])
    noise = ATOM_NOISE * sizes[np.isfinite(sizes)].max(initial=0) * is_discrete
    critical, guarded = exceeded_by(count), exceeded_by(count - _GUARD * error)
    if is_discrete and np.isclose(near, guarded, rtol=0, atol=noise).sum() > _GUARD * error:
        critical = guarded
    z = scipy.special.ndtri((np.arange(_OTHER_GUESSES) + 0.5) / _OTHER_GUESSES)
    others = [exceeded_by(count + each * np.hypot(error, lost)) for each in z / z.std()]
    return tuple(float(each + noise) for each in (critical, *others))
