"""How the counts of a user's statistics become rows."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from gpu_sim.cells import SignedCells
from quantab.engine.jobs import Output
from quantab.quantiles.atoms import continuous_rows, level_errors, rows_with_atoms
from quantab.quantiles.counts import Counts, cells_of_infinities
from quantab.quantiles.pilot_cells import LARGEST_COUNTED, RangeCells
from quantab.quantiles.plain import Histogram


def outputs(cells: Mapping[str, SignedCells | RangeCells]) -> list[Output]:
    """Given each statistic's cells, in the order of their histograms."""
    found, first = [], 0
    for k, (name, each) in enumerate(cells.items()):
        own, rows = range(first, first + each.size), partial(_rows, each)
        found.append(Output(name, own, rows, infinities=cells_of_infinities(k)))
        first += each.size
    return found


def _rows(
    cells: SignedCells | RangeCells, valid: Counts, failed: int, infinite: Counts
) -> pd.DataFrame:
    below, above = (infinite.between(side, side + 1).total for side in (0, 1))
    total, unplaced = valid.total + below + above + failed, failed
    if isinstance(cells, RangeCells):
        assert valid.ranges is not None
        histogram = Histogram(
            valid.ranges[0], valid.ranges[1], valid.counts, failed, (below, above)
        )
        rows = rows_with_atoms(histogram, cells.noise, cells.known)
    else:
        histogram = Histogram(*cells.bounds(valid.cells), valid.counts, failed, (below, above))
        rows = continuous_rows(histogram)
        rounding = 2.0**-24 * rows["quantile"].where(np.isfinite(rows["quantile"]), 0)
        rows["std_error"] = np.hypot(rows["std_error"], rounding)
        unplaced += valid.counts[np.abs(histogram.low) > LARGEST_COUNTED / 2].sum()
    if failed and "p_error" not in rows:
        rows["p_error"] = level_errors(rows["p"], histogram)
    # The replicates with no place might all belong in a tail, and be most of one that is thin.
    tails = np.minimum(rows["p"], 1 - rows["p"]) * total
    return rows[(tails >= 2 * unplaced) | (rows.get("mass", 0) > 0)].reset_index(drop=True)
