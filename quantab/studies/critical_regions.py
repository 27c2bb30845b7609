"""Where a test rejects, and how much doubt a simulated critical value adds to its power."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from quantab.options import Alternative
from quantab.simulation.own.trust import ATOM_NOISE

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
        """Two sides have half the level each."""
        ordered, tail = np.sort(null_values), tail_of(alpha, alternative)
        return cls(
            () if alternative == "greater" else tuple(-v for v in _upper(-ordered[::-1], tail)),
            () if alternative == "less" else _upper(ordered, tail),
        )

    def counts(self, values: np.ndarray) -> np.ndarray:
        low = [np.count_nonzero(values < each) for each in self.below]
        return np.array(low + [np.count_nonzero(values > each) for each in self.above])

    def power(self, counts: np.ndarray, replicates: int) -> Power:
        sides = [each for each in np.split(counts / replicates, [len(self.below)]) if len(each)]
        rate = sum(side[0] for side in sides)
        doubt = sum(np.mean((side[1:] - side[0]) ** 2) for side in sides if len(side) > 1)
        return Power(rate, np.sqrt(rate * (1 - rate) / replicates + doubt))


def tail_of(alpha: float, alternative: Alternative) -> float:
    return alpha / 2 if alternative == "two-sided" else alpha


def _upper(ordered: np.ndarray, tail: float) -> tuple[float, ...]:
    """Values that no more than that share exceed, so an atom on the edge is not rejected."""
    total = len(ordered)
    count, error = tail * total, np.sqrt(total * tail * (1 - tail))

    def exceeded_by(how_many: float) -> float:
        return float(ordered[total - 1 - int(np.clip(how_many, 0, total - 1))])

    near = ordered[max(total - int(2 * count), 0) : total - int(count / 2)]
    is_discrete = len(np.unique(near)) < len(near) / 2
    noise = ATOM_NOISE * max(abs(near[0]), abs(near[-1]), _typical(ordered)) * is_discrete
    critical, guarded = exceeded_by(count), exceeded_by(count - _GUARD * error)
    if is_discrete and np.count_nonzero(np.abs(near - guarded) <= noise) > _GUARD * error:
        critical = guarded
    z = scipy.special.ndtri((np.arange(_OTHER_GUESSES) + 0.5) / _OTHER_GUESSES)
    others = [exceeded_by(count + each * error) for each in z / z.std()]
    return tuple(float(each + noise) for each in (critical, *others))


def _typical(ordered: np.ndarray) -> float:
    return float(np.abs(ordered[[len(ordered) // 4, -len(ordered) // 4]]).max())
