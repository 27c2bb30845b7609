"""The kinds of a table's indices, which decide whether a surface may run along them."""

import re
from functools import lru_cache

import numpy as np
import scipy

from quantab.quantiles.levels import steady_rows
from quantab.quantiles.surface.choice import NoSurface, best_surface
from quantab.quantiles.surface.fit import Points, design
from quantab.statistics.parameters import Setting, kind_of, whole_number
from quantab.store.atoms import has_atoms
from quantab.store.table import Table


def axes_of(table: Table) -> list[str]:
    """The indices that are lengths of a sample: n, and then the one with most values."""
    axes = re.findall(r"\w+", table.about.get("dims", ""))
    keys = [key for key in table.keys if re.fullmatch(r"n\d*", key) or key in axes]
    return sorted(keys, key=lambda key: (key != "n", -table.rows[key].nunique()))


def numeric_indices(table: Table) -> list[str]:
    """The axes come first."""
    numeric = [key for key in table.keys if kind_of(table.rows[key].iloc[0]) == "numbers"]
    return list(dict.fromkeys(axes_of(table) + numeric))


def size_asked(key: str, given: object) -> float:
    is_limit = isinstance(given, float) and given == np.inf
    return np.inf if is_limit else whole_number(key, given, 1, 10**15)


def check_continuous(table: Table, key: str) -> None:
    """Raises NoSurface unless the index, which is not an axis, has a meaning between its values."""
    values = table.rows[key].unique()
    if not np.isfinite(values).all():
        raise NoSurface("it has an infinite value")
    if (values % 1 == 0).all() and not _is_a_shape(table, key):
        raise NoSurface(
            "its values are all whole, like a count of lags, so the law need not be smooth between "
            "them (if it is continuous, tabulate a fractional value too)"
        )
    if is_a_share(table, key) and not axes_of(table):
        raise NoSurface("it may be rounded as a share of the sample, whose size is not an index")


def is_a_share(table: Table, key: str) -> bool:
    """Whether it may be a share of the sample, as a trimming is."""
    return bool(table.rows[key].between(0, 1).all()) and not _is_a_shape(table, key)


def hidden_step(table: Table, key: str, setting: Setting) -> float:
    """A share may be rounded to whole observations, as far as the table cannot exclude that."""
    if key in (axes := axes_of(table)) or not is_a_share(table, key):
        return 0
    others = tuple((name, setting[name]) for name in table.keys if name not in (key, *axes))
    part = _rounded_part(table, key, others) if len(axes) == 1 and not has_atoms(table.rows) else 1
    return part / min(float(setting[axis]) for axis in axes)


@lru_cache(maxsize=512)
def _rounded_part(table: Table, key: str, others: tuple[tuple[str, object], ...]) -> float:
    """The most of a share's effect that may come in steps, from 0 to 1.

    Steps leave residuals about the surfaces at the sizes where the shares are not whole counts.
    Twice the observed residuals are held against the least that any usual rounding would leave.
    """
    rows = table.rows[(table.rows[list(dict(others))] == dict(others)).all(axis=1)]
    # The share may be of n less some lags, or twice that, and be rounded down, to nearest or up.
    lags = np.arange(-1, min(table.rows[axes_of(table)[0]].min() // 2, 20) + 1)
    times, lags, offset = np.reshape(np.meshgrid([1, 2], lags, [1e-9, 0.5, 1 - 1e-9]), (3, -1))
    observed, expected = 0.0, np.zeros(len(times))
    for n, at_n in rows.groupby(axes_of(table)[0]):
        try:
            surface = best_surface(Points.of(steady_rows(at_n), key, is_continuous=True))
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


def _is_a_shape(table: Table, key: str) -> bool:
    """Whether it is a parameter of a continuous SciPy family that the samples are drawn from."""
    families = re.findall(r"(\w+)\(([\w, ]+)\)", table.about.get("null", ""))
    return any(
        key in shapes.split(", ")
        and isinstance(getattr(scipy.stats, name, None), scipy.stats.rv_continuous)
        for name, shapes in families
    )
