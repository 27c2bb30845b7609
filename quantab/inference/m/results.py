"""What an M-test returns, and the intervals and power that follow from it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from quantab.annotations import Booleans, Floats
from quantab.distributions.base import NullDistribution, plain
from quantab.errors import QuantabError
from quantab.inference.batches import Batch
from quantab.inference.m.curves import Curves, StudentisedCurves
from quantab.inference.m.models import Model
from quantab.inference.results import ConfidenceInterval, Result, tail_outside
from quantab.inference.samples import between_0_and_1, zero_scale
from quantab.options import Alternative, Undefined


class SharedLaw(NamedTuple):
    law: NullDistribution
    rows: np.ndarray  # of a model


class Tested(NamedTuple):
    """Samples of one size. Those of a slope have a law for each design."""

    model: Model[Curves | StudentisedCurves]
    laws: list[SharedLaw]


@dataclass(frozen=True)
class MTestResult(Result):
    """What the M-tests return. Besides the fields of `Result`:

    Attributes:
        estimate: The location, shift or slope at which the statistic is zero.
        scale: S, the MAD over 0.6745, under the null hypothesis. For unequal spreads it is the
            scale of the wider sample, or of the residuals in the wider half of x.
        hypothesis_is_far: The paper's statistic has passed a peak on the way from the estimate to
            the hypothesis. `statistic` is then that peak, and the p-value is the peak's.
        equal_var: Whether the test that was used assumes one spread throughout.
        alternative: As given to the test.
    """

    estimate: Floats
    scale: Floats
    hypothesis_is_far: Booleans
    equal_var: Booleans
    alternative: Alternative
    _tested: list[Tested] = field(repr=False, compare=False)
    _undefined: Undefined = field(repr=False, compare=False)
    _hypotheses: np.ndarray = field(repr=False, compare=False)

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """The hypotheses that the test would not reject.

        An end is infinite if the test rejects nothing on that side.

        Args:
            confidence_level: Between 0 and 1.

        Returns:
            `low` and `high`. After a one-sided test, one of them is infinite.

        Raises:
            QuantabError: If the level is not between 0 and 1, or is past the table's end.
        """
        outside = tail_outside(confidence_level, self.alternative)
        low, high = np.full((2, np.size(self.n)), np.nan)
        for model, laws in self._tested:
            curves, critical = model.curves, np.empty(len(model.places))
            for law, rows in laws:
                critical[rows] = law.isf(outside)
            path = curves.estimate, model.from_user(self._hypotheses[model.places])
            low[model.places], high[model.places] = -np.inf, np.inf
            if self.alternative != "less":
                low[model.places] = model.to_user(curves.reaches(critical, *path))
            if self.alternative != "greater":
                high[model.places] = model.to_user(curves.reaches(-critical, *path))
        ends = np.where(np.isnan(np.ravel(self.statistic)), np.nan, [low, high])
        return ConfidenceInterval(*(plain(end.reshape(np.shape(self.n))) for end in ends))

    def asymptotic_power(self, effect: ArrayLike, alpha: float = 0.05) -> Floats:
        """The chance of rejecting if the truth exceeds the hypothesis by `effect`.

        These are the paper's equations 2.11, 2.16, 2.25 and 3.2 to 3.4, with the errors' law
        estimated from this sample.

        Args:
            effect: In the units of `estimate`: a number or an array. It is broadcast against a
                batch, so a column of effects gives a row of powers for each.
            alpha: The test's level.

        Returns:
            The power in large samples, for each effect.

        Raises:
            QuantabError: If `alpha` is not between 0 and 1, or the residuals' scale is zero
                (which gives NaN after `undefined="nan"`).
        """
        z = ndtri(tail_outside(1 - between_0_and_1("alpha", alpha), self.alternative))
        batch = self._batch()
        per_effect = batch.blank()
        for model, _ in self._tested:
            per_effect[model.places] = drifts = model.curves.drifts() / model.unit
            batch.refuse(model.places[np.isnan(drifts)], zero_scale("MAD", "the residuals"))
        batch.finish()
        try:
            drift = np.asarray(effect, float) * per_effect.reshape(batch.shape)
        except (TypeError, ValueError):
            fitting = f" that broadcast against shape {batch.shape}" if batch.shape else ""
            raise QuantabError(f"effect must be a number, or numbers{fitting}") from None
        above, below = ndtr(z + drift), ndtr(z - drift)
        return {"greater": above, "less": below, "two-sided": above + below}[self.alternative]

    def _batch(self) -> Batch:
        """Of this result's shape, to name the samples in messages."""
        statistics = np.expand_dims(self.statistic, -1)
        return Batch(statistics, axis=-1, nan_policy="omit", undefined=self._undefined)
