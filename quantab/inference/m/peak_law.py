"""The null law of an M statistic's peak, for Hampel's and Tukey's scores in small samples.

A test takes the peak of its statistic between the estimate and the hypothesis. The truth seldom
lies past a peak, and the tables of the statistic then serve. In a small sample, with a score that
returns to zero, it often does. So both are simulated on the same samples, and a peak is read from
the table at the statistic of equal rank.
"""

from functools import lru_cache

import numpy as np

from cpu_fallback.formulas.m_test import Score
from quantab.distributions.base import NullDistribution, Tail
from quantab.inference.m.curves import LocationCurves, SlopeCurves

# From these sizes on, and with Huber's score always, the tables alone give a size under 6% at 5%.
_ENOUGH_FOR_A_LOCATION, _ENOUGH_FOR_A_SLOPE = 10, 15
_SAMPLES = 20_000
_FEWEST_BEYOND = 10  # samples past the last matched rank; further out the ratio is held


def law_of_peak(law: NullDistribution, score: Score, design: np.ndarray) -> NullDistribution:
    """`law` is that of the statistic. The design is a slope's x, or zeros for a location."""
    enough = _ENOUGH_FOR_A_SLOPE if design.any() else _ENOUGH_FOR_A_LOCATION
    if not score.redescends or len(design) >= enough:
        return law
    return _PeakLaw(law, *_matched_sizes(score, tuple(design)))


class _PeakLaw(NullDistribution):
    _symmetric = True

    def __init__(self, law: NullDistribution, peaks: np.ndarray, statistics: np.ndarray) -> None:
        self._law, self._peaks, self._statistics = law, peaks, statistics
        self.source = f"{law.source}, corrected for the peak by {_SAMPLES:,} samples"

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        return _odd_map(self._law._quantile(p, upper), self._statistics, self._peaks)

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool) -> Tail:
        tail = self._law._tail(_odd_map(x, self._peaks, self._statistics), upper, inclusive)
        correction = np.abs(tail.probability - self._law._tail(x, upper, inclusive).probability)
        error = np.hypot(tail.std_error, np.sqrt(correction / (2 * _SAMPLES)))
        return Tail(tail.probability, tail.is_bound, error)


def _odd_map(x: np.ndarray, sizes: np.ndarray, images: np.ndarray) -> np.ndarray:
    """Linear between the sizes, and proportional past the last."""
    beyond = np.maximum(np.abs(x) / sizes[-1], 1)
    return np.asarray(np.copysign(np.interp(np.abs(x), sizes, images) * beyond, x))


@lru_cache(maxsize=64)
def _matched_sizes(score: Score, design: tuple[float, ...]) -> np.ndarray:
    """Two sorted rows from 0 up: the sizes of the peak, and of the statistic, at the truth."""
    y, truth = np.random.default_rng(1).standard_normal((_SAMPLES, len(design))), np.zeros(_SAMPLES)
    x = np.broadcast_to(design, y.shape)
    curves = SlopeCurves(score, x, y) if any(design) else LocationCurves(score, y)
    both = np.nan_to_num([curves.peaks(truth), curves.at(truth, curves.rows)])
    return np.pad(np.sort(np.abs(both))[:, :-_FEWEST_BEYOND], [(0, 0), (1, 0)])
