"""Whether a row's numbers are statistics of the rows above it, and how likely that is by chance."""

import re
from collections.abc import Iterator
from math import prod

import numpy as np

from quantab.datafiles.cells import Cell, is_missing, is_number, label, number
from quantab.datafiles.rows import Row

TIES = ("minimum", "maximum", "median", "count", "range")  # which a row of data often equals
_MISS = 5  # how much a column that does not match weakens those that do


def match(rows: list[Row], above: dict[int, np.ndarray]) -> tuple[list[str], float]:
    """The statistics that these rows are, up to the first that is none, and their joint chance."""
    known = {i: _statistics(x) for i, x in above.items() if len(x) > 2}
    known = {i: each for i, each in known.items() if each["range"]} or known
    found, chance = [], 1.0
    for row in rows:
        filled = [i for i in known if is_number(row.cell(i)) and not is_missing(row.cell(i))]
        each = [dict(_chances(row.cell(i), above[i], known[i])) for i in filled]
        names = [name for column in each for name in column if name not in found]
        best = max(names, key=names.count, default="")
        joint = prod(column.get(best, _MISS) for column in each)
        if not best or (2 * names.count(best) < len(each) and joint > 1e-3):
            break
        found.append(best)
        chance *= min(joint * len(found) ** 2, 1.0)  # a later row has many to choose from
    return found, chance


def _statistics(x: np.ndarray) -> dict[str, float]:
    n, mean, sd, low, high = len(x), x.mean(), x.std(ddof=1), x.min(), x.max()
    ties = low, high, np.median(x) if n < 10**5 else np.nan, n, high - low
    spreads = {"SD": sd, "population SD": sd * np.sqrt(1 - 1 / n), "variance": sd**2}
    spreads |= {"standard error": sd / np.sqrt(n), "CV": 100 * sd / mean}
    return {"mean": mean, "sum": mean * n} | spreads | dict(zip(TIES, ties, strict=True))


def _chances(cell: Cell, x: np.ndarray, known: dict[str, float]) -> Iterator[tuple[str, float]]:
    """The statistics that round to this cell, with the chance that one more value would."""
    for mark, decimal in (".", "point"), (",", "comma"):
        if (shown := number(cell, decimal)) is None:
            continue
        digits, power = re.findall(rf"(?:[{mark}](\d*))?(?:[eE](.\d?\d?))?$", label(cell))[0]
        unit = max(10.0 ** (min(int(power or 0), 300) - len(digits)), 1e-11 * abs(shown))
        # A sheet shows its data rounded, and may have computed with all their digits.
        width, sd = unit * (1.002 + bool(digits) * 2 / len(x) ** 0.5), known["SD"] or unit
        for name, exact in known.items():
            if 2 * abs(shown - exact) <= (1.002 * unit if name in TIES else width):
                # A normal density at the centre, with Cauchy's tails to allow for skew.
                density = 0.4 / sd / (1 + ((exact - known["mean"]) / sd) ** 2)
                repeats = 1 - len(set(x[-100:])) / len(x[-100:]) if shown in x else 0
                yield name, max(width * density, repeats / 4)
