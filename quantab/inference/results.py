"""What tests return."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quantab.annotations import Booleans, Floats, Integers
from quantab.inference.samples import between_0_and_1
from quantab.options import Alternative

_MOST_ROWS = 10  # of a batch, in a notebook


class ConfidenceInterval(NamedTuple):
    """An interval's ends. One that is infinite means that nothing on that side is rejected."""

    low: Floats
    high: Floats


@dataclass(frozen=True)
class Result:
    """The fields that every test has. It unpacks as `statistic, pvalue`.

    For one sample each number is a Python scalar. For a batch it is an array, with an entry for
    each sample.

    Attributes:
        statistic: The test's statistic.
        pvalue: The chance, under the null hypothesis, of a statistic at least as extreme.
        pvalue_is_bound: The statistic is past the table's end, so the true p-value is smaller than
            `pvalue` (or larger, if that is near 1).
        pvalue_std_error: The Monte Carlo error of `pvalue`: 0 if nothing was simulated.
        pvalue_source: How the p-value was got.
        n: The number of values used.
    """

    statistic: Floats
    pvalue: Floats
    pvalue_is_bound: Booleans
    pvalue_std_error: Floats
    pvalue_source: str
    n: Integers

    def as_dict(self) -> dict[str, Any]:
        """The public fields as plain Python, ready for `json.dumps` or a DataFrame.

        Returns:
            Each field under its name. A batch's arrays become lists, so that the dict makes a
            DataFrame with a row for each sample. For one sample, write `pd.DataFrame([the_dict])`.

        Example:
            >>> import pandas as pd, quantab
            >>> rows = [[4.1, 5.3, 6.2, 4.8, 5.9], [0.3, -1.2, 0.8, 1.9, -0.4]]
            >>> found = pd.DataFrame(quantab.robust_ttest(rows, axis=1).as_dict())
            >>> found[["n", "estimate", "pvalue"]].round(3)
               n  estimate  pvalue
            0  5     5.250   0.001
            1  5     0.275   0.648
        """
        public = (each.name for each in fields(self) if not each.name.startswith("_"))
        return {name: _as_python(getattr(self, name)) for name in public}

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.statistic, self.pvalue))

    def __str__(self) -> str:
        if np.ndim(self.pvalue):
            bounds = np.count_nonzero(self.pvalue_is_bound)
            return f"{np.size(self.pvalue):,} tests, {bounds:,} with only a bound for a p-value"
        return f"statistic = {self.statistic:.6g}, {pvalue_text(self)}, n = {self.n}"

    def _repr_html_(self) -> str:
        """What a notebook shows: the summary, above the fields or a batch's first and last rows."""
        public = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        if is_batch := bool(np.ndim(self.pvalue)):
            rows = pd.DataFrame({k: np.ravel(v) if np.ndim(v) else v for k, v in public.items()})
        else:
            rows = pd.Series(public, dtype=object).to_frame()
        most = _MOST_ROWS if is_batch else None
        table = rows.to_html(header=is_batch, max_rows=most, float_format="{:.6g}".format)
        return f"<p><b>{type(self).__name__}</b>: {escape(str(self))}</p>{table}"


def pvalue_text(result: Result) -> str:
    if not result.pvalue_is_bound:
        return f"p = {result.pvalue:.4g}"
    return f"p {'<' if result.pvalue < 0.5 else '>'} {result.pvalue:.10g}"


def tail_outside(confidence_level: float, alternative: Alternative) -> float:
    """The probability beyond each finite end of an interval."""
    outside = 1 - between_0_and_1("confidence_level", confidence_level)
    return outside / 2 if alternative == "two-sided" else outside


def _as_python(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
