"""How the counts of a user's statistics become rows."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from gpu_sim.cells import SignedCells
from quantab.quantiles.atoms import rows_with_atoms
from quantab.quantiles.counts import Counts
from quantab.quantiles.pilot_cells import RangeCells
from quantab.quantiles.plain import Histogram
from quantab.simulation.jobs import Output


def outputs(cells: Mapping[str, SignedCells | RangeCells]) -> list[Output]:
    """Given each statistic's cells, in the order of their histograms."""
    found, first = [], 0
    for name, each in cells.items():
        found.append(Output(name, range(first, first + each.size), partial(_rows, each)))
        first += each.size
    return found


def _rows(cells: SignedCells | RangeCells, valid: Counts, failed: int) -> pd.DataFrame:
    if isinstance(cells, RangeCells):
        assert valid.ranges is not None
        low, high = valid.ranges
        rows = rows_with_atoms(Histogram(low, high, valid.counts, failed), cells.noise, cells.known)
    else:
        rows = Histogram(*cells.bounds(valid.cells), valid.counts, failed).rows(folded=False)
        rows["std_error"] = np.hypot(rows["std_error"], 2.0**-24 * rows["quantile"])
    # The replicates with no value might all belong in a tail, and be most of one that is thin.
    tails = np.minimum(rows["p"], 1 - rows["p"]) * (valid.total + failed)
    return rows[(tails >= 2 * failed) | (rows.get("mass", 0) > 0)].reset_index(drop=True)
