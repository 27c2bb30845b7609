"""Summaries and footnotes under the data. A value is never left out for being far out."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from math import prod
from operator import itemgetter

import numpy as np

from quantab.datafiles.cells import Cell, is_word, label, looks_like_data, value
from quantab.datafiles.grid import Grid
from quantab.datafiles.numbers import roughly
from quantab.datafiles.rows import Row, Shape, form, is_data, is_like

FOOT, _MOST_CLOSING = 60, 12  # rows that are looked at, and that may close a table
_TOTAL = r"(?:grand |sub-?)?totals?|sum|summe|gesamt|totale|totaal|mean|mittelwert"
TOTALS = rf"(?i)^(?:{_TOTAL}):?$|^(?:sub-?)?total .|. (?:sub-?)?total$"

_SURE = re.compile(
    rf"(?!average$)(?:overall |column |sample )?(?:{_TOTAL}|average|avg|median|mittel|moyenne"
    r"|promedio|geo(?:metric )?mean|gemiddelde|durchschnitt|итого|среднее|合計|合计|平均"
    r"|variance|st(?:an)?d(?:ard)?\.? ?(?:dev\w*|err\w*))"
    r"\.?(?: ?[:=]| ?\(.*\)| (?:of|all|value).*| ?±.*)?",
    re.IGNORECASE,
)
# These are also states, names and treatments, so their numbers must bear them out.
_DOUBTFUL = re.compile(
    r"(?:s\.?[de]\.?m?|std|var|%? ?(?:rsd|cv) ?%?|n|count|min\w*|max\w*|range|all|ave?|mw|media"
    r"|somme|suma|s|x-?bar|x̄|Σ|skew\w*|kurt\w*|iqr|q[13]|[\d% ]*ci|desviaci.*"
    r"|.*abweichung|.cart.type)"
    r"(?: ?\(.*\))?:?|.*\b(?:mean|average|total|sum)\b.*",
    re.IGNORECASE,
)
_TIES = ("minimum", "maximum", "median", "count")  # which a row of data often equals


class Summaries:
    """Judges rows of data by their labels, and by the numbers above them."""

    def __init__(self, grid: Grid, used: np.ndarray, shape: Shape) -> None:
        self._grid, self._used, self._numeric = grid, used, shape.numeric[:10]

    @cached_property
    def _columns(self) -> dict[int, np.ndarray]:
        """Even steps, as of years, are labels: the next of them may well equal a statistic."""
        first = {i: roughly(self._grid.columns[i].take(self._used[:4])) for i in self._numeric}
        uneven = [i for i, x in first.items() if not np.allclose(np.diff(x, 2), 0)]
        return {i: roughly(self._grid.columns[i].take(self._used)) for i in uneven or first}

    def closing(self, rows: list[Row]) -> list[Row]:
        """The last rows, if their labels show beyond doubt that they sum up the table."""
        for at in range(max(len(rows) - _MOST_CLOSING, 1), len(rows)):
            name, rest = _name(rows[at]), [row for row in rows[at + 1 :] if is_data(row.cells)]
            if name and sum(name in row.cells for row in rows) == 1:
                found, *others = (self._statistic(row, rows[at])[0] for row in (rows[at], *rest))
                is_mean = bool(re.search("(?i)av|mw|me[ad]|bar|x̄", name))
                agrees = (
                    found not in ("", *_TIES) and (found == "mean") == is_mean and len(name) > 1
                )
                agrees |= {found, *others} >= {"minimum", "maximum"}
                is_sure = _SURE.fullmatch(name) or agrees or (found and {*others} - {"", *_TIES})
                if is_sure and all(map(any, zip(map(_name, rest), others, strict=True))):
                    return rows[at:]
        return []

    def suspects(self, rows: list[Row], are_last: bool) -> Iterator[tuple[Row, str]]:
        """Each row that may be no data, and why. The less odd it is, the more it must prove."""
        for at, row in enumerate(rows[3:], 3):
            above, below, closes = rows[:at], rows[at + 1 :], are_last and len(rows) - at < 5
            is_odd = _is_new(row, above, form) and not looks_like_data(row.cell(0))
            is_apart = row.after_gap and not any(each.after_gap for each in above[1:])
            is_titled = is_odd and is_word(row.cell(0)) and is_data(row.cells)
            if closes and is_titled and (is_apart or 0 in self._numeric):
                yield row, "is unlike the rows above it"
            is_alone = sum(each.cell(0) == row.cell(0) for each in rows) == 1 and len(rows) > 5
            is_odd |= is_alone and 0 not in self._numeric and _is_new(row, above, label)
            is_odd |= len(_name(row)) > 1 and sum(_name(row) in each.cells for each in rows) == 1
            is_numbered = 0 not in self._columns and "9" in form(row.cell(0))  # S7, or a date
            is_short = len(self._used) < 10**4  # for each row costs a pass over the data
            if is_odd or is_short or (closes and not below):
                stops = [
                    row,
                    *above[3:][-2:] * (closes and is_short),
                ]  # a summary may follow others
                found, chance = min((self._statistic(row, s) for s in stops), key=itemgetter(1))
                is_last = closes and not below and not is_numbered
                if is_apart and closes and below:  # such as a mean, over its SD
                    chance *= self._statistic(below[0], row)[1]
                most = 0.25 if is_odd else 0.05 if is_apart else 0.002 if is_last else 1e-4
                if chance < most * (1 if is_odd or closes else 0.01):
                    yield row, f"may be the {found} of the rows above it"

    def _statistic(self, row: Row, stop: Row) -> tuple[str, float]:
        """Which statistic of the rows above `stop` the row is, and roughly how likely by chance."""
        chances, tried = defaultdict[str, list[float]](list), 0
        for i, values in self._columns.items():
            x = values[: np.searchsorted(self._used, stop.at)]
            x, text = x[np.isfinite(x)], label(row.cell(i))
            if len(x) < 3 or not np.ptp(x) or (shown := value(text.replace(",", "."))) is None:
                continue
            unit = max(10.0 ** -len(re.sub(r"^[^.,]*[.,]?", "", text)), 1e-11 * abs(shown))
            with np.errstate(all="ignore"):
                n, mean, sd, tried = len(x), x.mean(), x.std(ddof=1), tried + 1
                known = {"mean": mean, "sum": mean * n, "SD": sd, "variance": sd**2}
                known |= {
                    "standard error": sd / n**0.5,
                    "SD over n": x.std(),
                    "CV": 100 * sd / mean,
                }
                known |= zip(_TIES, (x.min(), x.max(), np.median(x[-(10**4) :]), n), strict=True)
                spread = max(np.median(np.abs(x[-1000:] - known["median"])) * 1.5, unit)
                # A sheet shows its data rounded, and may have computed with all their digits.
                for name in (key for key in known if abs(shown - known[key]) <= 0.7 * unit):
                    chance = 0.5 * unit / spread / (1 + ((shown - known["median"]) / spread) ** 2)
                    repeats = min(0.04 * np.sum(x == shown) ** 2, 1)  # as data often do
                    chances[name].append(max(chance, repeats, 0.3 * unit / (abs(shown) + unit)))
        best = max(chances, key=lambda name: len(chances[name]), default="")
        misses = tried - len(chances[best])
        return (best, prod(chances[best]) * 10**misses) if 2 * misses < tried else ("", 1)


def _name(row: Row) -> str:
    """Its first word, if that may name a summary."""
    word = next((label(cell)[:60] for cell in row.cells[:20] if is_word(cell)), "")
    return word if _SURE.fullmatch(word) or _DOUBTFUL.fullmatch(word) else ""


def _is_new(row: Row, above: list[Row], look: Callable[[Cell], str]) -> bool:
    """Whether its first cell has a new look, where those above it have few."""
    seen = {look(each.cell(0)) for each in above}
    return look(row.cell(0)) not in seen and 2.5 * len(seen) <= len(above)


def is_footnote(row: Row, data: list[Row], shape: Shape) -> bool:
    """Whether a closing row is a remark, and not a row whose values are missing or spoilt."""
    is_marked = re.match(r"[*†]+ ?[^\W\d]|(?i:source|note)s?\b|\[?(?i:end)\b", row.text)
    if any(is_like(row, each) for each in data) or _SURE.fullmatch(label(row.cell(0))):
        return False
    if row.line:  # split at its spaces
        is_prose = 2 * sum(map(is_word, row.cells)) > len(row.cells) != shape.width
    else:
        is_prose = len(row.cells) == 1 and is_word(row.cells[0]) and row.text[0] != "="
    is_worded = len(row.text.split()) > 2 or ":" in row.text or (row.after_gap and shape.width > 1)
    return bool(is_marked or (is_prose and is_worded))
