"""The least sample that gives a test some power, by a search over power studies."""

from __future__ import annotations  # so that help() shows the aliases by their names

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from gpu_sim.kernel import LARGEST_SAMPLE
from quantab.errors import QuantabError, held_warnings, said_once, warn
from quantab.inference.samples import between_0_and_1, finite_number
from quantab.statistics.parameters import LARGEST_OWN_SAMPLE, whole_number
from quantab.statistics.statistic import describe
from quantab.studies.power import Test
from quantab.studies.power import power as power_study
from quantab.studies.rows import NOTES, case_columns
from quantab.studies.tests import chosen_tests

_FIRST_SIZE, _REPLICATES = 24, 100_000
_ROUGH = 1000, 10_000  # replicates, which settle a size whose power is far from the target
_FAR, _SURE = 4, 2  # in standard errors
_LOOK_BACK, _LOOKS = 0.7, 24  # for a power that falls as well as rises: a share of n, and sizes


def sample_size(
    tests: Test | Sequence[Test] | Mapping[str, Test] | None = None,
    *,
    power: float = 0.8,
    n2_ratio: float | None = None,
    n_range: tuple[int, int] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Finds the least sample size at which each test reaches a power, and says how sure that is.

    The search doubles n and then bisects, with more replicates as it nears the target. A discrete
    test's power can fall as n grows. If that shows, every size down to 70% of the answer is tried.

    Args:
        tests: As in `power`.
        power: The probability of rejection that is wanted.
        n2_ratio: For two samples, the size of the second as a multiple of n, rounded up.
        n_range: The least and the greatest n to try: all that the tests take, unless given.
        **options: All that `power` takes but `n`, with `shift` or `against` among them.
            `replicates` is the most for any one size: 100,000 unless given.

    Returns:
        A row for each test and case, with `n` and the `power` and `std_error` there. Sizes from
        `n_low` to `n_high` might be the least, as far as two standard errors can tell: if the two
        are equal, n is settled. If no size reaches the power, n is missing, with a warning.

    Raises:
        QuantabError: As `power` does.

    Example:
        The noncentral t law gives 34 for half a standard deviation:

        >>> import quantab
        >>> quantab.sample_size("student_t", power=0.8, shift=0.5)[["n", "n_low", "n_high"]]
            n  n_low  n_high
        0  34     34      34
    """
    if np.ndim(power):
        raise QuantabError("power must be one number: call sample_size once for each")
    target = between_0_and_1("power", power)
    if given := sorted({"n", "n1", *["n2"] * (n2_ratio is not None)} & options.keys()):
        raise QuantabError(f"leave out {given[0]}: the sample size is what the search finds")
    if options.get("shift") is None and options.get("against") is None:
        raise QuantabError("give the effect to detect, as shift (--shift) or against (--against)")
    if n2_ratio is not None and finite_number("n2_ratio", n2_ratio) <= 0:
        raise QuantabError(f"n2_ratio must be positive, not {n2_ratio!r}")
    if np.iterable(options.get("n2")):
        raise QuantabError("n2 must be one size: n2_ratio lets it grow with n")
    two = n2_ratio is not None or options.get("n2") is not None
    chosen = chosen_tests(tests, of_fit=options.get("against") is not None, two=two)
    named = {name: (chosen.own | chosen.location | chosen.fit)[name] for name in chosen.names}
    least, most = _limits(n_range, LARGEST_SAMPLE if chosen.fit else LARGEST_OWN_SAMPLE)
    study, first = _Study(named, options, n2_ratio), int(np.clip(_FIRST_SIZE, least, most))
    found, short = [], []
    with said_once():
        try:
            study.rough([first], 100)  # for the errors in its options
        except QuantabError as error:
            if "cannot take one sample" in str(error):
                raise QuantabError("a test of two samples needs n2_ratio, or a fixed n2") from error
            raise
        for part in map(study.only, named):
            rows = part.rough([first], 100)
            keys = [key for key in case_columns(rows) if key not in ("n", "n2", *NOTES)]
            for row in rows.to_dict("records"):
                case = {key: row[key] for key in keys}
                curve = _Curve(part.at(case), row["test"], target, first)
                result = curve.least_size(least, most)
                found.append({"test": row["test"], **case, **result, **{k: row[k] for k in NOTES}})
                if result["n"] and not curve.was_tried(result["n"] - 1):
                    warn(f"{row['test']} has that power at n = {result['n']}, the least size tried")
                if result["n"] is None:
                    short.append(f"{describe(row['test'], case)} has {result['power']:.3f}")
    if short:
        warn(f"no sample size reaches a power of {target:g}: at n = {most:,}, {'; '.join(short)}")
    sizes = ["n", "n_low", "n_high", *["n2"] * (n2_ratio is not None)]
    return pd.DataFrame(found).astype(dict.fromkeys(sizes, "Int64"))


def _limits(n_range: Any, largest: int) -> tuple[int, int]:
    if n_range is None:
        return 2, largest
    if np.shape(n_range) != (2,):
        raise QuantabError(f"n_range must be the least and the greatest size, not {n_range!r}")
    least = whole_number("the least n", n_range[0], 1, largest)
    return least, whole_number("the greatest n", n_range[1], least, largest)


@dataclass(frozen=True)
class _Study:
    """All that `power` needs but the sizes."""

    tests: dict[str, Any]
    options: dict[str, Any]
    n2_ratio: float | None
    alpha: float | None = None  # the one that is wanted, of several

    def only(self, name: str) -> _Study:
        """With one of its tests, which may give a dict of several."""
        options = self.options.copy()
        for option in ("alternative", "critical"):
            if isinstance(by_test := options.get(option), Mapping):
                others = self.tests.keys() - {name}
                its = (key for key in by_test.keys() - others if f"{key}_".startswith(f"{name}_"))
                options[option] = {key: by_test[key] for key in its}
        return _Study({name: self.tests[name]}, options, self.n2_ratio)

    def at(self, case: dict[str, Any]) -> _Study:
        """Every level stays, as critical values may be listed for them all."""
        options = self.options | {key: case[key] for key in case.keys() - {"against", "alpha"}}
        if isinstance(laws := options.get("against"), Mapping):
            options["against"] = {case["against"]: laws[case["against"]]}
        return _Study(self.tests, options, self.n2_ratio, case.get("alpha"))

    def second_size(self, n: int) -> dict[str, int]:
        return {} if self.n2_ratio is None else {"n2": ceil(round(n * self.n2_ratio, 9))}

    def rough(self, sizes: list[int], replicates: int) -> pd.DataFrame:
        with held_warnings():
            return self.rows(sizes, replicates=replicates, std_error=None, out=None, progress=False)

    def rows(self, sizes: list[int], **changes: Any) -> pd.DataFrame:
        options = self.options | changes
        if options.get("replicates") is None and options.get("std_error") is None:
            options["replicates"] = _REPLICATES
        if self.n2_ratio is not None:
            options["n2"] = [self.second_size(n)["n2"] for n in sizes]
        rows = power_study(self.tests, n=sizes, **options)
        return rows if self.alpha is None else rows[rows["alpha"] == self.alpha]


@dataclass
class _Curve:
    """One test's power against n, which is simulated where the search asks for it."""

    study: _Study
    test: str
    target: float
    first: int  # a size that the test is known to take
    _known: dict[int, tuple[float, float]] = field(default_factory=dict)  # with standard errors
    _stages: dict[int, int] = field(default_factory=dict)  # how many each size has been through

    def least_size(self, least: int, most: int) -> dict[str, Any]:
        n = self._crossing(0, least, most)
        starts = int(max(_LOOK_BACK * (n or most), least))
        if n and self._is_jagged(np.unique(np.linspace(starts, n, _LOOKS).astype(int)).tolist()):
            every = range(starts, min(ceil(n / _LOOK_BACK), most) + 1)
            n, low, high = (next(self._reaching(k, every), None) for k in (0, _SURE, -_SURE))
        else:
            low, high = (self._crossing(k, least, most) for k in (_SURE, -_SURE))
            low, high = min(low, n) if low and n else low, max(high, n) if high and n else None
        power, error = self._settled(n or most, is_fully=n is not None)
        sizes = {"n": n, **{k: v if n else None for k, v in self.study.second_size(n or 1).items()}}
        return sizes | {"n_low": low, "n_high": high, "power": power, "std_error": error}

    def was_tried(self, n: int) -> bool:
        return self._known.get(n, (0, 0)) != (0, 0)

    def _reaching(self, errors: int, sizes: Sequence[int]) -> Iterator[int]:
        """Those whose power, with so many standard errors added, reaches the target."""
        for n in sizes:
            power, error = self._settled(n)
            if power + errors * error >= self.target:
                yield n

    def _crossing(self, errors: int, least: int, most: int) -> int | None:
        """A size that reaches the target, and follows one that does not."""
        tried = sorted(self._known) or [self.first]
        while (high := next(self._reaching(errors, tried), None)) is None:
            if tried[-1] == most:
                return None
            tried.append(min(2 * tried[-1], most))
        low = max((n for n in tried if n < high), default=least - 1)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if any(self._reaching(errors, [middle])) else (middle, high)
        return high

    def _is_jagged(self, sizes: list[int]) -> bool:
        """Whether the power is surely lower at one of them than at a smaller one."""
        for stage in range(len(_ROUGH)):
            self._simulate([n for n in sizes if self._stages.get(n, 0) == stage], stage)
        power, error = np.array([self._known[n] for n in sizes]).T
        falls = power[:, None] - power > _FAR * np.hypot(error[:, None], error)
        return bool(np.triu(falls).any())

    def _settled(self, n: int, is_fully: bool = False) -> tuple[float, float]:
        while (stage := self._stages.get(n, 0)) <= len(_ROUGH):
            if stage and not is_fully:
                power, error = self._known[n]
                if abs(power - self.target) > _FAR * error:
                    break
            self._simulate([n], stage)
        return self._known[n]

    def _simulate(self, sizes: list[int], stage: int) -> None:
        """A size that is too small for the test has no power."""
        if not sizes:
            return
        cap = self.study.options.get("replicates") or np.inf
        try:
            is_rough = stage < len(_ROUGH) and _ROUGH[stage] < cap
            rows = self.study.rough(sizes, _ROUGH[stage]) if is_rough else self.study.rows(sizes)
        except Exception:
            if sizes[0] >= self.first:
                raise
            if len(sizes) == 1:
                self._known[sizes[0]], self._stages[sizes[0]] = (0, 0), len(_ROUGH) + 1
            for n in sizes if len(sizes) > 1 else ():
                self._simulate([n], stage)
            return
        for row in rows[rows["test"] == self.test].itertuples():
            self._known[row.n] = row.power, row.std_error
            self._stages[row.n] = stage + 1 if is_rough else len(_ROUGH) + 1
