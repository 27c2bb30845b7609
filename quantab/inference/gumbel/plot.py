"""The points and the band of the stabilised probability plot (Michael 1983)."""

from typing import NamedTuple

import numpy as np

from cpu_fallback.formulas import gumbel
from quantab.annotations import Tables
from quantab.inference.gumbel.monte_carlo import Effort, critical_value
from quantab.inference.gumbel.samples import batch_of, fitted
from quantab.inference.samples import between_0_and_1
from quantab.options import Kind, Rounding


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
    resolution: float | None = None,
    rounding: Rounding | None = None,
    tables: Tables = None,
) -> Plot:
    """A point for each failure, rising with the data. Their largest gap is the statistic sp."""
    alpha = between_0_and_1("alpha", alpha)
    (one,) = fitted(
        batch_of(sample, censored, "omit"), kind, "exact", resolution, rounding or "nearest"
    )
    design = one.design
    if one.need_simulation("sp")[0]:
        column = gumbel.STATISTICS.index("sp")
        blocks = (block[:, column] for block in one.rounded_law(0).replicates())
        band = critical_value(blocks, alpha, Effort())
    else:
        band = design.law("sp", tables).isf(alpha)
    hazard = gumbel.fitted_hazard(design.regressions.gls, one.z)[0]
    expected = gumbel.stabilised((np.arange(design.failures) + 0.5) / design.n)
    found = gumbel.stabilised(-np.expm1(-hazard))
    if kind == "max":
        return Plot(1 - expected[::-1], 1 - found[::-1], band)
    return Plot(expected, found, band)
