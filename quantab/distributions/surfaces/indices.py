"""The kinds of a table's indices, which decide whether a surface may run along them."""

import re

import numpy as np
import scipy

from quantab.quantiles.surface.choice import NoSurface
from quantab.statistics.parameters import kind_of, whole_number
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


def _is_a_shape(table: Table, key: str) -> bool:
    """Whether it is a parameter of a continuous SciPy family that the samples are drawn from."""
    families = re.findall(r"(\w+)\(([\w, ]+)\)", table.about.get("null", ""))
    return any(
        key in shapes.split(", ")
        and isinstance(getattr(scipy.stats, name, None), scipy.stats.rv_continuous)
        for name, shapes in families
    )
