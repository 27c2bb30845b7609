"""A test's result, as a short report or as JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from math import ceil, isfinite, log10
from typing import TYPE_CHECKING, Self

from quantab.cli.accounts import what_was_left_out, what_was_read
from quantab.datafiles.account import LeftOut
from quantab.datafiles.data_file import DataFile
from quantab.errors import printable
from quantab.inference.results import Result, pvalue_text

if TYPE_CHECKING:
    from quantab import MTestResult, RobustTResult

_COMMON = {each.name for each in fields(Result)} | {
    "alternative",
    "comparisons",
    "uninformative_blocks",
    "hypothesis_is_far",
    "equal_var",
    "resolution",
    "rounding",
    "failures",
    "fit",
    "statistic_name",
}


class Report:
    def __init__(
        self, file: DataFile, columns: Sequence[int], missing: int, labels: Sequence[int] = ()
    ) -> None:
        """`columns` hold the numbers, and `labels` their groups, blocks or treatments."""
        titles = [file.title(column) for column in (*columns, *labels)]
        self._account = replace(file.account(columns), columns=tuple(titles))
        self._data = {"columns": titles, "missing": missing, "blank_rows": file.blank_rows}
        self._interval: dict[str, float] = {}
        self._assumption: dict[str, str] = {}

    def leaving_out(self, kind: str, count: int) -> None:
        if count:
            left_out = (*self._account.left_out, LeftOut(kind, count, ()))
            self._account = replace(self._account, left_out=left_out)

    def assuming(self, assumption: str) -> None:
        self._assumption = {"assumes": assumption}

    def of(self, test: str, result: Result, hypothesis: str) -> Self:
        self._test, self._result, self._hypothesis = test, result, hypothesis
        return self

    def of_parameter(
        self,
        test: str,
        result: "RobustTResult | MTestResult",
        subject: str,
        value: float,
        confidence: float,
    ) -> Self:
        """For a test that `subject` equals `value`, which has an interval."""
        sign = {"two-sided": "!=", "less": "<", "greater": ">"}[result.alternative]
        ends = result.confidence_interval(confidence)
        self._interval = {"confidence_level": confidence, **ends._asdict()}
        return self.of(test, result, f"{subject} = {value:.12g}, against {sign} {value:.12g}")

    def show(self, as_json: bool) -> None:
        print(self._json() if as_json else self._text())

    def _json(self) -> str:
        everything: dict[str, object] = {
            "test": self._test,
            "hypothesis": self._hypothesis,
            **self._result.as_dict(),
            **self._data,
            "read": asdict(self._account),
            **self._more_json(),
            **self._assumption,
        }
        if self._interval:  # JSON has no infinity
            ends = {name: end if isfinite(end) else None for name, end in self._interval.items()}
            everything["confidence_interval"] = ends
        return json.dumps(everything, indent=2)

    def _text(self) -> str:
        result, found = self._result, self._result.as_dict()
        lines = {
            "hypothesis": self._hypothesis,
            "read": what_was_read(self._account),
            "left out": what_was_left_out(self._account),
            **self._more_lines(),
            "n": f"{result.n:,}",
            **{name: self._number(value) for name, value in found.items() if name not in _COMMON},
        }
        if (failures := found.get("failures", result.n)) < result.n:
            lines["censored"] = f"{result.n - failures:,}, which leaves {failures:,} failures"
        if fit := found.get("fit"):
            lines["fit"] = "maximum likelihood" if fit == "likelihood" else "least squares"
        if silent := found.get("uninformative_blocks"):
            lines["blocks"] = f"{found['blocks']:,} ({silent:,} can say nothing)"
        if step := found.get("resolution"):
            way = {"nearest": "to the nearest, in", "up": "up, to", "down": "down, to"}
            how = way.get(found.get("rounding", ""), "to")
            lines["rounding"] = f"{how} steps of {step:.6g}, allowed for"
        if self._interval:
            level, low, high = self._interval.values()
            lines[f"{100 * level:.10g}% interval"] = f"{self._number(low)} to {self._number(high)}"
        lines["statistic"] = f"{result.statistic:.6g}"
        if found.get("statistic_name") == "rank_sums":
            lines["statistic"] += " (pooled rank sums)"
        if found.get("hypothesis_is_far"):
            lines["statistic"] += " (its peak between the estimate and the hypothesis)"
        lines["p-value"] = pvalue_text(result)
        if result.pvalue_std_error and not result.pvalue_is_bound:
            lines["p-value"] += f" (Monte Carlo error {result.pvalue_std_error:.1g})"
        lines["from"] = result.pvalue_source
        lines |= self._assumption
        body = [f"  {name:<14}{printable(text)}" for name, text in lines.items() if text]
        return "\n".join([self._test, *body])

    def _more_json(self) -> dict[str, object]:
        return {}

    def _more_lines(self) -> dict[str, str]:
        return {}

    def _number(self, value: float) -> str:
        """Six digits, and more where the data lie far from zero."""
        scale = getattr(self._result, "scale", 0)
        offset = ceil(log10(abs(value) / scale)) if scale and 0 < abs(value) < float("inf") else 0
        return f"{value:.{min(max(6, offset + 4), 17)}g}"
