"""The power of tests, by simulation."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from collections.abc import Callable, Iterator, Mapping, Sequence
from inspect import signature
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quantab.annotations import Dims, Laws, ParameterValues, Tables
from quantab.engine.goal import Goal
from quantab.engine.machine import Machine
from quantab.engine.tasks import Task
from quantab.errors import QuantabError, warn
from quantab.inference.samples import between_0_and_1
from quantab.model.clashes import (
    indices_among,
    refuse_clashes,
    refuse_grids_in_options,
    refuse_nones,
)
from quantab.model.grid import Grid
from quantab.options import Alternative, BackendName, Errors, Kind, PowerTest
from quantab.statistics.parameters import several, whole_number
from quantab.store.fingerprint import fingerprint
from quantab.studies.cases import Cases, laws_against, shifted_errors
from quantab.studies.critical_regions import Power
from quantab.studies.designs import Design, Options
from quantab.studies.fixed_values import is_simulated
from quantab.studies.rows import MAY_BE_INDICES, NOTES, RESULTS
from quantab.studies.running import DEFAULT_REPLICATES, Ask, Running
from quantab.studies.settings import Indices
from quantab.studies.tests import Tests, chosen_tests

if TYPE_CHECKING:
    from distributed import Client

Test = PowerTest | Callable[..., Any]
Critical = float | Sequence[float] | Callable[..., float] | Literal["simulated"]


def power(
    tests: Test | Sequence[Test] | Mapping[str, Test] | None = None,
    *,
    n: int | Sequence[int] | None = None,
    n2: int | Sequence[int] | None = None,
    null: Laws | None = None,
    shift: ArrayLike | None = None,
    errors: Errors | Laws | None = None,
    outlier: float | None = None,
    alternative: Alternative | Mapping[str, Alternative] | None = None,
    against: Laws | Mapping[str, Laws] | None = None,
    kind: Kind | None = None,
    alpha: float | Sequence[float] = 0.05,
    replicates: float | None = None,
    std_error: float | None = None,
    seed: int = 1,
    tables: Tables = None,
    backend: BackendName = "auto",
    threads: int | None = None,
    critical: Critical | Mapping[str, Critical] | None = None,
    dims: Dims | None = None,
    vectorized: bool = True,
    out: str | PathLike[str] | None = None,
    devices: Sequence[int] | None = None,
    scheduler: str | Client | None = None,
    progress: bool | None = None,
    fused: bool | None = None,
    batch: int | None = None,
    **parameters: ParameterValues | None,
) -> pd.DataFrame:
    """Simulates how often tests reject, when the data come from a law that you choose.

    All the tests, at every shift, see the same draws, so their differences are more precise than
    their standard errors suggest. A built-in test keeps its own critical value. So does a function
    whose result has a `pvalue`, as SciPy's tests have: it rejects if that is at most `alpha`. Where
    the null hypothesis is true, the result is then the test's true size. A plain statistic's
    critical value is simulated under `null`; if it is discrete, its size is at most the level. A
    large study is compiled to kernels, as in `generate`.

    Args:
        tests: Of location: "student_t", "wilcoxon", "robust_ta", "robust_tb", "m_huber",
            "m_hampel", "m_tukey"; all that apply unless given. Or of fit: "gumbel_t1" and the
            like, or "gumbel" for all seven. Or your own functions, as `generate` takes them. A
            dict gives each a name. A function that gives a dict is a test for each key.
        n: The sample size, or several: up to 100,000, or 1,000 for the tests of fit.
        n2: For two samples, the size of the second, which is the one that is shifted: one size, or
            one for each n. `n3` and so on add samples in the same way, and the last is shifted.
        null: The law of the data under the null hypothesis, for simulated critical values. Any law
            may be a list, with one for each sample.
        shift: True locations, the hypothesis being 0. From -2 to 2 unless given.
        errors: "normal" (the default), "laplace", "cauchy" or "logistic", each with scale 1; or a
            SciPy distribution. With `null`, that is the default.
        outlier: A value that replaces one observation of the shifted sample.
        alternative: For tests of location: that the shift is not 0 ("two-sided", the default), is
            below 0 ("less"), or is above it ("greater"). A function with a `pvalue` is given it,
            and keeps its meaning: SciPy's "greater" is that the first of two samples is higher.
            For a plain statistic: which of its values reject, which may be left out only if its
            null law is symmetric about 0. A dict gives each test its own.
        against: For tests of fit and your own, the law of the data, or a dict of such laws.
        kind: For tests of fit, as in `gumbel_test`: "min" unless given.
        alpha: The level, or several.
        replicates: Samples for each row: 10,000 unless given. With `std_error` it is the cap, 1e9
            unless given.
        std_error: Runs until every row is this precise.
        seed: For the draws.
        tables: A folder of your own tables, to use before the shipped ones.
        backend: "auto", "cuda", "native" or "numpy". "auto" builds no kernel for a small study.
        threads: For the CPU back ends: all cores unless given.
        critical: A fixed critical value c, in place of the usual or simulated one. The test rejects
            if T >= c, T <= c or abs(T) >= c, as `alternative` says. It may be a list with one for
            each level, or a function of `alpha` and the indices, by name. Or "simulated", for
            size-adjusted power. A dict gives each test its own.
        dims: As in `generate`.
        vectorized: As in `generate`.
        out: A folder for checkpoints. A study that is stopped carries on when it is called again.
        devices: As in `generate`.
        scheduler: As in `generate`.
        progress: False hides the bar that a study of more than three seconds shows.
        fused: True compiles every test, however small the study, or raises; False compiles none.
        batch: As in `generate`.
        **parameters: More indices, as in `generate`. Each goes to every function and law that
            takes it.

    Returns:
        A row for each test and case, with columns `test`, `shift` (or `against`), `power`, and its
        Monte Carlo `std_error`, which includes the doubt in a simulated critical value and in any
        replicates that gave NaN. `alternative` is the side that rejects, and `critical` is "own",
        "simulated" or "fixed". If `n` is a list, the sizes follow `test`. So do any other indices,
        and `alpha` if it is a list. `power_latex` sets the rows as a table.

    Raises:
        QuantabError: If an option does not apply to the tests named, a law cannot be drawn from,
            or a statistic needs `alternative`.

    Example:
        One wild value among ten blinds Student's t to a shift of two standard deviations:

        >>> import quantab
        >>> quantab.power(["student_t", "robust_tb"], n=10, shift=2, outlier=-10).round(2)
                test  shift  power  std_error alternative critical
        0  student_t    2.0   0.00        0.0   two-sided      own
        1  robust_tb    2.0   0.96        0.0   two-sided      own
    """
    alphas = [between_0_and_1("alpha", each) for each in several("alpha", alpha)]
    chosen = chosen_tests(tests, of_fit=against is not None, two=n2 is not None)
    further = zip(MAY_BE_INDICES, (out, devices, scheduler, progress, fused, batch), strict=True)
    takers = [*chosen.own.values(), null, errors]
    takers += against.values() if isinstance(against, Mapping) else [against]
    running = Running(
        replicates, std_error, Machine(backend, threads), takers, dims, **dict(further)
    )
    parameters |= running.indices
    for function in chosen.own.values():
        refuse_grids_in_options(function, {"seed": seed, "kind": kind, "outlier": outlier})
        refuse_nones(function, parameters)
    is_given = {"alpha": alphas != [0.05], "shift": shift is not None}
    for key in filter(
        is_given.get, indices_among(is_given.copy(), takers[len(chosen.own) :], None)
    ):
        warn(f"{key} is power's own option, so it does not reach the law: rename the law's {key}")
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    if not chosen.own:
        asked = critical.values() if isinstance(critical, Mapping) else [critical]
        if not any(map(is_simulated, asked)):
            _refuse('built-in tests, unless critical="simulated"', null=null)
        _refuse("built-in tests", dims=dims, vectorized=None if vectorized else False)
    if not chosen.fit:
        _refuse("tests of location" if chosen.location else "your own statistics", kind=kind)
    else:
        _refuse("the Gumbel tests", n2=n2, alternative=None if chosen.own else alternative)
    cases = _cases(chosen, null, against, shift, errors, outlier)

    given = {key: each for key, each in dict(n=n, n2=n2, **parameters).items() if each is not None}
    indices, laws = Indices(given), [*[null] * (null is not None), *cases.laws.values()]
    grid = Grid(chosen.own, laws, dims, indices.keys)
    refuse_clashes([each.name for each in grid.parameters], _TAKEN)
    settings = indices.settings(grid, built_in=bool(chosen.fit or chosen.location))
    alternative = _with_the_fits(alternative, chosen)
    options = Options(
        null,
        alphas,
        alternative,
        critical,
        vectorized,
        kind or "min",
        tables,
        running.batch,
        study=fingerprint(
            chosen.location, chosen.fit, laws, outlier, kind, alternative, critical, dims
        ),
        functions=fingerprint(chosen.own, vectorized),
    )
    designs = [Design(chosen, grid, cases, options, each, k) for k, each in enumerate(settings)]
    names = [name for given in chosen.names for each in designs for name in each.names[given]]
    _refuse_strangers([*chosen.names, *names], alternative=alternative, critical=critical)
    for design in designs:
        design.refuse_mixing()
        design.check_symmetry()

    with running.engine(sum(each.work(_expected(running.goal)) for each in designs)) as ask:
        found = _powers(ask, designs, seed, running.goal)
    running.warn_if_capped(max(each.std_error for powers in found.values() for each in powers))
    columns = indices.columns(grid)
    rows = pd.DataFrame(
        [
            (
                name,
                *(setting[key] for key in columns),
                level,
                label,
                *powers[k],
                *design.notes(name),
            )
            for name in dict.fromkeys(names)
            for place, (setting, design) in enumerate(zip(settings, designs, strict=True))
            for label in dict.fromkeys(cases.shifts or cases.laws)
            if (powers := found.get((name, place, label)))
            for k, level in enumerate(alphas)
        ],
        columns=["test", *columns.values(), "alpha", cases.column, *Power._fields, *NOTES],
    )
    return rows if np.ndim(alpha) else rows.drop(columns="alpha")


_TAKEN = {*RESULTS, *signature(power).parameters} - {"n", "n2", "parameters", *MAY_BE_INDICES}


def _powers(
    ask: Ask, designs: list[Design], seed: int, goal: Goal
) -> dict[tuple[str, int, Any], list[Power]]:
    """At each level, by test, design and case.

    A design whose errors are too large is run again with more replicates, under the null law too.
    """
    found = {}

    def answers(tasks: list[Task]) -> Iterator[tuple[str, Any, Any]]:
        for each in ask(tasks):
            yield from ((name, key, answer) for name, (key, answer) in each.answers.items())

    first = goal.replicates if goal.std_error is None else min(DEFAULT_REPLICATES, goal.replicates)
    targets = dict.fromkeys(range(len(designs)), first)
    while targets:
        nulls = (designs[place].null_task(seed, target) for place, target in targets.items())
        for name, place, regions in answers([each for each in nulls if each]):
            designs[place].use_regions(name, regions)
        worst = dict.fromkeys(targets, 0.0)
        tasks = [task for place in targets for task in designs[place].tasks(seed, targets[place])]
        for name, (place, label), powers in answers(tasks):
            found[name, place, label] = powers
            worst[place] = max(worst[place], *(each.std_error for each in powers))
        more = {place: goal.enough(done, worst[place]) for place, done in targets.items()}
        targets = {place: target for place, target in more.items() if target > targets[place]}
    return found


def _expected(goal: Goal) -> int:
    """The replicates that a power of one half needs."""
    return int(min(goal.replicates, 0.25 / goal.std_error**2 if goal.std_error else np.inf))


def _cases(
    chosen: Tests, null: Any, against: Any, shift: Any, errors: Any, outlier: float | None
) -> Cases:
    if chosen.fit or (against is not None and not chosen.location):
        others = {name: name for name in chosen.location.values()}
        what = "the Gumbel tests" if chosen.fit else "a study with `against`"
        _refuse(what, **others, shift=shift, errors=errors, outlier=outlier)
        return laws_against(against)
    _refuse("tests of location", against=against)
    return shifted_errors(null if errors is None else errors, shift, outlier)


def _with_the_fits(alternative: Any, chosen: Tests) -> dict[str, Any]:
    """By test. Those of fit reject for large values."""
    if not isinstance(alternative, Mapping):
        alternative = dict.fromkeys([*chosen.location, *chosen.own], alternative)
    if named := [name for name in chosen.fit if name in alternative]:
        raise QuantabError(f"alternative names {named[0]!r}, but does not apply to a Gumbel test")
    return {**alternative, **dict.fromkeys(chosen.fit, "greater")}


def _refuse_strangers(names: list[str], **options: object) -> None:
    for option, given in options.items():
        for name in given if isinstance(given, Mapping) else ():
            if name not in names:
                known = list(dict.fromkeys(names))
                raise QuantabError(f"{option} names {name!r}, which is not one of {known}")


def _refuse(tests: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise QuantabError(f"{name} does not apply to {tests}")
