"""The power of tests, by simulation."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quantab.annotations import Distribution, Sampler, Tables
from quantab.errors import QuantabError, warn
from quantab.inference.samples import between_0_and_1
from quantab.options import Alternative, BackendName, Errors, Kind, PowerTest
from quantab.simulation.jobs import report_failures
from quantab.simulation.own import mixing
from quantab.simulation.own.calling import WHY_NO_VALUE, Careful
from quantab.statistics.parameters import whole_number
from quantab.studies.cases import Cases, laws_against, sample_sizes, shifted_errors
from quantab.studies.critical_regions import Power, Region, tail_of
from quantab.studies.rejection_rules import LocationTests, Rule, fit_rules
from quantab.studies.sources import Case, Source
from quantab.studies.study import Study, open_study, passes_of
from quantab.studies.tests import Tests, chosen_tests

_FIRST_NULL = 2**40  # far past the replicates that measure power, so independent of them
_MOST_NULL = 4_000_000  # their values are all held at once
_LEAST_IN_TAIL = 100
_WHY = f"{WHY_NO_VALUE}, or a loop that did not converge"


def power(
    tests: PowerTest
    | Callable[..., ArrayLike]
    | Sequence[PowerTest | Callable[..., ArrayLike]]
    | Mapping[str, PowerTest | Callable[..., ArrayLike]]
    | None = None,
    *,
    n: int | Sequence[int],
    n2: int | Sequence[int] | None = None,
    null: Distribution | Sampler | None = None,
    shift: ArrayLike | None = None,
    errors: Errors | Distribution | None = None,
    outlier: float | None = None,
    alternative: Alternative | Mapping[str, Alternative] | None = None,
    against: Distribution | Mapping[str, Distribution] | None = None,
    kind: Kind | None = None,
    alpha: float = 0.05,
    replicates: float = 10_000,
    seed: int = 1,
    tables: Tables = None,
    backend: BackendName = "auto",
    threads: int | None = None,
) -> pd.DataFrame:
    """Simulates how often tests reject, when the data come from a law that you choose.

    All the tests, at every shift, see the same draws, so their differences are more precise than
    their standard errors suggest. A built-in test keeps its usual critical value, so where the
    null hypothesis is true the result is the test's true size. Your own statistic's critical value
    is simulated under `null`; if it is discrete, its size is at most the level. A large study is
    compiled to kernels, as in `generate`.

    Args:
        tests: Of location: "student_t", "wilcoxon", "robust_ta", "robust_tb", "m_huber",
            "m_hampel", "m_tukey"; all that apply unless given. Or of fit: "gumbel_t1" and the
            like, or "gumbel" for all seven. Or your own functions, as `generate` takes them. A
            dict gives each a name.
        n: The sample size, or several: up to 100,000, or 1,000 for the tests of fit.
        n2: For two samples, the size of the second, which is the one that is shifted: one size, or
            one for each n.
        null: For your own functions, the law of the data under the null hypothesis.
        shift: True locations, the hypothesis being 0. From -2 to 2 unless given.
        errors: "normal" (the default), "laplace", "cauchy" or "logistic", each with scale 1; or a
            SciPy distribution. With `null`, that is the default.
        outlier: A value that replaces one observation of the shifted sample.
        alternative: For tests of location: that the shift is not 0 ("two-sided", the default), is
            below 0 ("less"), or is above it ("greater"). For your own functions: which of their
            values reject. A dict gives each test its own.
        against: For tests of fit, the law of the data: a SciPy distribution, or a dict of them.
        kind: For tests of fit, as in `gumbel_test`: "min" unless given.
        alpha: The level.
        replicates: Samples for each row.
        seed: For the draws.
        tables: A folder of your own tables, to use before the shipped ones.
        backend: "auto", "cuda", "native" or "numpy". "auto" builds no kernel for a small study.
        threads: For the CPU back ends: all cores unless given.

    Returns:
        A row for each test and case, with columns `test`, `shift` (or `against`), `power`, and its
        Monte Carlo `std_error`, which includes the doubt in a simulated critical value. If `n` is a
        list, the sizes follow `test`. `power_latex` sets the rows as a table.

    Raises:
        QuantabError: If an option does not apply to the tests named, or a law cannot be drawn from.

    Example:
        One wild value among ten blinds Student's t to a shift of two standard deviations:

        >>> import quantab
        >>> quantab.power(["student_t", "robust_tb"], n=10, shift=2, outlier=-10).round(2)
                test  shift  power  std_error
        0  student_t    2.0   0.00        0.0
        1  robust_tb    2.0   0.96        0.0
    """
    alpha = between_0_and_1("alpha", alpha)
    replicates = whole_number("replicates", replicates, 100, 10**9)
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    chosen = chosen_tests(tests, alternative, of_fit=against is not None, two=n2 is not None)
    every_size = sample_sizes(n, n2, built_in=bool(chosen.fit or chosen.location))
    if chosen.own and null is None:
        raise QuantabError("your own statistic needs `null`, the law that sets its critical value")
    if not chosen.own:
        _refuse("built-in tests, which keep their usual critical values", null=null)
    if not chosen.fit:
        _refuse("tests of location" if chosen.location else "your own statistics", kind=kind)
    null_source = Source(null) if chosen.own else None

    if chosen.fit or (against is not None and not chosen.location):
        others = {name: name for name in chosen.location.values()}
        what = "the Gumbel tests" if chosen.fit else "a study with `against`"
        _refuse(what, **others, n2=n2, shift=shift, errors=errors, outlier=outlier)
        cases = laws_against(against)
    else:
        _refuse("tests of location", against=against)
        cases = shifted_errors(null if errors is None else errors, shift, outlier, n2 is not None)

    if (chosen.fit or chosen.location) and not all(
        case(every_size[0]).source.has_one_variable for case in cases.each.values()
    ):
        raise QuantabError("the built-in tests need a law that gives numbers one at a time")

    null_replicates = _null_replicates(chosen, alpha, replicates)
    if null_source:
        _mention_mixing(chosen, Case(null_source, every_size[0]))
    rules_by_size = {
        sizes: _built_in_rules(chosen, sizes, cases, kind or "min", alpha, tables)
        for sizes in every_size
    }
    work = sum(sum(sizes) * _passes(chosen, rules) for sizes, rules in rules_by_size.items())
    work *= replicates * len(cases.each) + null_replicates
    found = {}
    with open_study(work, seed, backend, threads) as study:
        for sizes, rules in rules_by_size.items():
            if null_source:
                rules |= _own_rules(study, Case(null_source, sizes), chosen, alpha, null_replicates)
            for label, case in cases.each.items():
                for name, result in _powers(study, case(sizes), rules, replicates).items():
                    found[name, sizes, label] = result

    size_columns = ["n", "n2"][: len(every_size[0])]
    rows = pd.DataFrame(
        [
            (name, *sizes, label, *found[name, sizes, label])
            for name in chosen.names
            for sizes in every_size
            for label in cases.each
        ],
        columns=["test", *size_columns, cases.column, *Power._fields],
    )
    return (
        rows if np.ndim(n) or np.ndim(0 if n2 is None else n2) else rows.drop(columns=size_columns)
    )


def _refuse(tests: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise QuantabError(f"{name} does not apply to {tests}")


def _null_replicates(tests: Tests, alpha: float, replicates: int) -> int:
    if not tests.own:
        return 0
    tail = min(tail_of(alpha, tests.alternatives[name]) for name in tests.own)
    if tail * _MOST_NULL < _LEAST_IN_TAIL:
        raise QuantabError(
            f"a simulated critical value needs at least {_LEAST_IN_TAIL / _MOST_NULL:g} of alpha "
            f"on each side, not {tail:g}"
        )
    return min(max(10 * replicates, int(_LEAST_IN_TAIL / tail)), _MOST_NULL)


def _mention_mixing(tests: Tests, null: Case) -> None:
    samples = null.samples(0, np.arange(mixing.ROWS))
    for name, function in tests.own.items():
        if mixing.mixes_rows(function, *samples):
            warn(mixing.WARNING.format(name))


def _built_in_rules(
    tests: Tests, sizes: tuple[int, ...], cases: Cases, kind: Kind, alpha: float, tables: Tables
) -> dict[str, Rule]:
    if tests.fit:
        rules = fit_rules(list(tests.fit.values()), sizes[0], kind, alpha, tables)
        return {label: rules[name] for label, name in tests.fit.items()}
    design = partial(LocationTests, sizes, alpha=alpha, tables=tables, has_ties=cases.has_ties)
    return {
        label: design(tests.alternatives[label]).rule(name)
        for label, name in tests.location.items()
    }


def _passes(tests: Tests, built_in: dict[str, Rule]) -> int:
    """Over each value, in NumPy. The tests of fit share one."""
    of_location = sum(passes_of(built_in[label].statistic) for label in tests.location)
    return len(tests.own) + of_location + bool(tests.fit)


def _own_rules(
    study: Study, null: Case, tests: Tests, alpha: float, replicates: int
) -> dict[str, Rule]:
    chunks = list(study.run(null, tests.own, range(_FIRST_NULL, _FIRST_NULL + replicates), dict))
    rules = {}
    for name, function in tests.own.items():
        values = np.concatenate([chunk.pop(name) for chunk in chunks])
        values = values[np.isfinite(values)]
        report_failures(f"{name} under the null law", replicates - len(values), len(values), _WHY)
        rules[name] = Rule(function, Region.simulated(values, alpha, tests.alternatives[name]))
    return rules


def _powers(study: Study, case: Case, rules: dict[str, Rule], replicates: int) -> dict[str, Power]:
    def counts(values: dict[str, np.ndarray]) -> dict[str, Any]:
        valid = {
            name: each[np.isfinite(each)] if name in own else each for name, each in values.items()
        }
        return {name: [len(each), *rules[name].region.counts(each)] for name, each in valid.items()}

    statistics = {name: rule.statistic for name, rule in rules.items()}
    own = {name for name, each in statistics.items() if isinstance(each, Careful)}
    chunks, powers = list(study.run(case, statistics, range(replicates), counts)), {}
    for name, rule in rules.items():
        valid, *rejections = np.sum([chunk[name] for chunk in chunks], axis=0)
        report_failures(name, replicates - valid, valid, _WHY)
        powers[name] = rule.region.power(np.array(rejections), valid)
    return powers
