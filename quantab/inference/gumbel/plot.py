"""The points and the band of the stabilised probability plot (Michael 1983)."""

from typing import NamedTuple

import numpy as np

from cpu_fallback.formulas import gumbel
from quantab.annotations import Tables
from quantab.inference.gumbel.monte_carlo import Effort, critical_value
from quantab.inference.gumbel.pvalues import tested
from quantab.inference.gumbel.samples import Fitted, batch_of, fitted
from quantab.inference.samples import between_0_and_1
from quantab.options import Fitting, Kind, Rounding


class Plot(NamedTuple):
    expected: np.ndarray
    fitted: np.ndarray
    band: float  # a point lies further than this from the diagonal just when the test sp rejects


def stabilised_plot(
    sample: np.ndarray,
    kind: Kind,
    alpha: float = 0.05,
    *,
    censored: np.ndarray | None = None,
    counts: np.ndarray | None = None,
    fit: Fitting = "auto",
    resolution: float | None = None,
    rounding: Rounding | None = None,
    tables: Tables = None,
) -> Plot:
    """A point for each failure, rising with the data. Their largest gap is the statistic sp."""
    alpha = between_0_and_1("alpha", alpha)
    batch = batch_of(sample, censored, "omit", counts=counts)
    one, *others = fitted(batch, kind, "exact", resolution, rounding, fit)
    if others:  # the reading of the rounding that gives the test its p-value
        one = max(
            one,
            *others,
            key=lambda each: tested(each, "sp", tables, np.zeros(1)).tail.probability[0],
        )
    if isinstance(one, Fitted):
        plot = _of_least_squares(one, alpha, tables)
    else:
        plot = Plot(*one.points(), critical_value(one.replicates("sp"), alpha, one.effort))
    if kind == "max":
        return Plot(1 - plot.expected[::-1], 1 - plot.fitted[::-1], plot.band)
    return plot


def _of_least_squares(one: Fitted, alpha: float, tables: Tables) -> Plot:
    design = one.design
    if one.need_simulation("sp")[0]:
        column = gumbel.STATISTICS.index("sp")
        blocks = (block[:, column] for block in one.rounded_law(0).replicates())
        band = critical_value(blocks, alpha, Effort())
    else:
        band = design.law("sp", tables).isf(alpha)
    hazard = gumbel.fitted_hazard(design.regressions.gls, one.z)[0]
    expected = gumbel.stabilised((np.arange(design.failures) + 0.5) / design.n)
    return Plot(expected, gumbel.stabilised(-np.expm1(-hazard)), band)
