"""The rows of a table or a study as the cells of a printed table, which are not yet laid out."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from math import ceil, floor, inf, log10
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quantab.distributions.critical_values import CriticalValue, critical_values, is_discrete
from quantab.statistics.statistic import index_text
from quantab.studies.rows import RESULTS, case_columns, estimator_columns

Labels = tuple[str, ...]


class Cells(NamedTuple):
    """Attributes:
    labels: Those of each index, in their order.
    entries: By their labels: a value, and any figures that go beside it.
    notes: The names of those figures.
    across: The indices that usually go across the top.
    """

    labels: dict[str, list[str]]
    entries: dict[Labels, list[str]]
    notes: list[str]
    across: list[str]


def _as_they_come(keys: list[str], entries: dict[Labels, list[str]], *rest: list[str]) -> Cells:
    columns = zip(keys, zip(*entries, strict=True), strict=True)
    return Cells({key: list(dict.fromkeys(labels)) for key, labels in columns}, entries, *rest)


def of_power(rows: pd.DataFrame, digits: int | None, errors: bool) -> Cells:
    keys, form = [*case_columns(rows), "test"], f".{3 if digits is None else digits}f"
    figures = rows[RESULTS[1 : 2 + errors]].to_numpy()
    entries = {
        labels: [format(each, form) for each in numbers]
        for labels, numbers in zip(_case_labels(rows, keys), figures, strict=True)
    }
    return _as_they_come(keys, entries, ["std_error"] * errors, ["test"])


def of_sample_sizes(rows: pd.DataFrame, digits: int | None, errors: bool) -> Cells:
    sizes = [each for each in ("n", "n2", "n_low", "n_high") if each in rows]
    keys, entries = ["test", *case_columns(rows.drop(columns=sizes))], dict[Labels, list[str]]()
    form = f".{3 if digits is None else digits}f"
    for labels, row in zip(_case_labels(rows, keys), rows.to_dict("records"), strict=True):
        entries |= {(*labels, size): [_label(row[size])] for size in sizes if pd.notna(row[size])}
        entries[*labels, "power"] = [format(row[k], form) for k in RESULTS[1 : 2 + errors]]
    cells = _as_they_come([*keys, "measure"], entries, ["std_error"] * errors, ["measure"])
    cells.labels["measure"] = [*sizes, "power"]
    return cells


def of_estimators(rows: pd.DataFrame, digits: int | None, errors: bool) -> Cells:
    """Each measure of a statistic is given to the first digit of its usual error, or the second."""
    keys = ["statistic", *estimator_columns(rows), "measure"]
    known = rows["std_error"].where((rows["std_error"] > 0) & (rows["std_error"] < inf))
    usual = known.groupby([rows["statistic"], rows["measure"]]).transform("median")
    usual = usual.clip(known / 5, known * 5)  # where an index changes the scale
    entries, failures = {}, {}
    for row, error in zip(rows.to_dict("records"), usual, strict=True):
        labels = tuple(_label(row[key]) for key in keys)
        decimals = max(errors - floor(log10(error)), 0) if 1e-8 < error < 1e9 else None
        decimals = decimals if digits is None else digits
        forms = ("z.4g", ".2g") if decimals is None else (f"z.{decimals}f",) * 2
        figures = map(
            format,
            (row["value"], row["std_error"]),
            forms[: 1 + (errors or row["std_error"] == inf)],
        )
        entries[labels] = list(figures)
        failures[*labels[:-1], "failures"] = [f"{row['failures']:,}"]
    entries |= failures if rows["failures"].any() else {}
    return _as_they_come(keys, entries, ["std_error"] * errors, ["measure"])


def of_quantiles(
    rows: pd.DataFrame, keys: list[str], levels: Sequence[float], form: str, errors: bool
) -> tuple[Cells, list[CriticalValue]]:
    """With the critical values that they show. An empty form gives every digit."""
    is_exact = rows["p_upper"].notna() if "p_upper" in rows else pd.Series([False])
    notes = {"attained": 3} if is_exact.any() or is_discrete(rows) else {}  # significant digits
    if errors and not is_exact.all():  # an exact discrete law has none
        notes["std_error"] = 2
    found: dict[Labels, CriticalValue | None] = {}
    heads = [f"{p:.10g}" for p in levels]
    for setting, law in rows.groupby(keys, dropna=False) if keys else [((), rows)]:
        for head, value in zip(heads, critical_values(law, levels), strict=True):
            found[*map(_label, setting), head] = value

    def figures(each: CriticalValue) -> list[str]:
        beside = ((getattr(each, name), digits) for name, digits in notes.items())
        return [format(each.value, form), *(_plain(*n) if form else str(n[0]) for n in beside)]

    entries = {at: figures(each) if each else [] for at, each in found.items()}
    orders = {key: rows[key].drop_duplicates() for key in keys}
    labels = {
        k: [*map(_label, v if k == "statistic" else v.sort_values())] for k, v in orders.items()
    }
    return Cells(labels | {"p": heads}, entries, [*notes], ["p"]), [*filter(None, found.values())]


def decimals_for(rows: pd.DataFrame, keys: list[str]) -> int:
    """Enough to tell a table's levels apart, however tightly its values are packed."""
    middle = rows[rows["p"].between(0.25, 0.75)]
    quantiles = middle.groupby(keys or np.zeros(len(middle)))["quantile"]
    spread = (quantiles.max() - quantiles.min()).median()
    return min(max(3, 2 + ceil(-log10(spread))), 17) if 0 < spread < inf else 3


def _label(value: Any) -> str:
    return "-" if pd.isna(value) else index_text(value)


def _case_labels(rows: pd.DataFrame, keys: list[str]) -> Iterator[Labels]:
    """Where studies were joined, an index that some lack has gaps, which made floats of sizes."""

    def tidy(value: Any) -> str:  # a shift of 0.1 + 0.2 is 0.3
        return str(float(f"{value:.12g}") if isinstance(value, float) else value)

    return zip(*(map(_label if rows[k].hasnans else tidy, rows[k]) for k in keys), strict=True)


def _plain(number: float, digits: int) -> str:
    """To so many significant digits, and with no exponent unless it would take many zeros."""
    text = f"{number:#.{digits}g}"
    return f"{Decimal(text):f}" if 1e-8 <= number < 1 else text
