"""The steps that a surface along a share, such as a trimming, must allow for."""

from functools import lru_cache
from typing import Any

import numpy as np

from quantab.distributions.surfaces.indices import axes_of, is_a_share
from quantab.distributions.surfaces.of_tables import rows_at, surface_of
from quantab.quantiles.surface.choice import NoSurface
from quantab.quantiles.surface.fit import design
from quantab.statistics.parameters import Setting
from quantab.store.atoms import has_atoms
from quantab.store.table import Table


def hidden_step(table: Table, key: str, setting: Setting) -> float:
    """A share may be rounded to whole observations, as far as the table cannot exclude that."""
    if key in (axes := axes_of(table)) or not is_a_share(table, key):
        return 0
    others = tuple((name, setting[name]) for name in table.keys if name not in (key, *axes))
    part = _rounded_part(table, key, others) if len(axes) == 1 and not has_atoms(table.rows) else 1
    return part / min(float(setting[axis]) for axis in axes)


@lru_cache(maxsize=512)
def _rounded_part(table: Table, key: str, others: tuple[tuple[str, Any], ...]) -> float:
    """The most of a share's effect that may come in steps, from 0 to 1.

    Steps leave residuals about the surfaces at the sizes where the shares are not whole counts.
    Twice the observed residuals are held against the least that any usual rounding would leave.
    """
    (size,) = axes_of(table)
    # The share may be of n less some lags, or twice that, and be rounded down, to nearest or up.
    lags = np.arange(-1, min(table.rows[size].min() // 2, 20) + 1)
    times, lags, offset = np.reshape(np.meshgrid([1, 2], lags, [1e-9, 0.5, 1 - 1e-9]), (3, -1))
    observed, expected = 0.0, np.zeros(len(times))
    for n in np.unique(rows_at(table.rows, dict(others))[size]).tolist():
        try:
            surface = surface_of(table, key, {size: n, **dict(others)})
        except NoSurface:
            return 1
        inner = np.isin(surface.points.p, (0.05, 0.25, 0.75, 0.95))
        points = surface.points.at_levels(inner)
        observed += np.square(surface.residuals()[:, inner]).sum()
        counts = np.outer(times * (n - lags), points.sizes)[..., None]
        slopes = np.gradient(points.quantiles, points.sizes, axis=0)
        steps = slopes * (np.floor(counts + offset[:, None, None]) - counts) / n
        smoothed = design(surface.terms, points.sizes) @ surface.solver(surface.terms) @ steps
        expected += np.square((steps - smoothed) / points.errors).sum(axis=(1, 2))
    return float(np.sqrt(4 * observed / expected.min())) if expected.min() > 4 * observed else 1
