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
        return rows_with_atoms(Histogram(low, high, valid.counts, failed), cells.noise, cells.known)
    rows = Histogram(*cells.bounds(valid.cells), valid.counts, failed).rows(folded=False)
    return rows.assign(std_error=np.hypot(rows["std_error"], 2.0**-24 * rows["quantile"]))
