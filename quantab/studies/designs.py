"""A power study at one setting of its indices: each test's statistic, and where it rejects."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quantab.annotations import Tables
from quantab.compiler.library.built_in import Column
from quantab.errors import QuantabError, choose
from quantab.options import ALTERNATIVES, Alternative, Kind
from quantab.simulation.jobs import report_failures
from quantab.simulation.own import mixing
from quantab.simulation.own.calling import WHY_NO_VALUE, Call
from quantab.simulation.own.conventions import careful_call
from quantab.simulation.own.grid import Grid
from quantab.simulation.own.instance import table_name
from quantab.statistics.parameters import Setting
from quantab.studies.cases import Cases
from quantab.studies.critical_regions import Power, Region, tail_of
from quantab.studies.fixed_values import fixed_regions, given_for
from quantab.studies.rejection_rules import LocationTests, Rule, fit_rules
from quantab.studies.sources import Case, Source
from quantab.studies.study import Study, passes_of
from quantab.studies.tests import Tests

_FIRST_NULL = 2**40  # far past the replicates that measure power, so independent of them
_MOST_NULL = 4_000_000  # their values are all held at once
_LEAST_IN_TAIL = 100
_WHY = f"{WHY_NO_VALUE}, or a loop that did not converge"


class Options(NamedTuple):
    """Those of `power` that every setting shares."""

    null: Any
    alphas: list[float]
    alternative: Any
    critical: Any
    vectorized: bool
    kind: Kind
    tables: Tables
    replicates: int


@dataclass
class _Test:
    statistic: Callable[..., Any]
    side: Alternative
    regions: list[Region]  # one for each level; none until they are simulated
    is_own: bool


class Design:
    """Attributes:
    names: Of the tests that each of the user's names stands for: a dict makes several.
    """

    def __init__(
        self, chosen: Tests, grid: Grid, cases: Cases, options: Options, setting: Setting
    ) -> None:
        self._options, self._setting, self._cases = options, setting, cases.at(grid, setting)
        self._tests: dict[str, _Test] = {}
        self.names: dict[str, list[str]] = {name: [] for name in chosen.names}
        data = next(iter(self._cases.values()))
        self._null = data
        if options.null is not None:
            self._null = Case(Source(grid.samples(options.null, setting)))
            self._refuse_other_shapes()
        for name, function in chosen.own.items():
            call = Call(function, grid.for_function(function, setting), options.vectorized)
            careful = careful_call(name, call, self._null.source.samples, grid.axis_of_n)
            for key in careful.keys:
                self._add(name, table_name(name, key), Column(careful, key), [], is_own=True)
        self._passes = len(chosen.own) + bool(chosen.fit)  # over each value, in NumPy
        if chosen.fit or chosen.location:
            self._add_built_in(chosen, data.source, cases.outlier)

    @property
    def work(self) -> int:
        replicates = self._options.replicates * len(self._cases) + self._null_replicates
        return self._null.n * self._passes * replicates

    def mention_mixing(self) -> None:
        if own := {name: test for name, test in self._tests.items() if test.is_own}:
            samples = self._null.samples(0, np.arange(mixing.ROWS))
            for name, test in own.items():
                mixing.refuse_mixing(name, test.statistic, *samples)

    def powers(self, study: Study) -> dict[tuple[str, float, Any], Power]:
        """By test, level and case."""
        self._simulate_regions(study)
        statistics, found = {name: test.statistic for name, test in self._tests.items()}, {}
        replicates = self._options.replicates
        for label, case in self._cases.items():
            chunks = list(study.run(case, statistics, range(replicates), self._counts))
            for name, test in self._tests.items():
                valid, *rejections = map(sum, zip(*(each[name] for each in chunks), strict=True))
                report_failures(name, replicates - valid, valid, _WHY)
                levels = zip(self._options.alphas, test.regions, rejections, strict=True)
                for alpha, region, counts in levels:
                    found[name, alpha, label] = region.power(np.array(counts), valid)
        return found

    def _refuse_other_shapes(self) -> None:
        wanted = self._null.source.shapes
        for case in self._cases.values():
            if (found := case.source.shapes) != wanted:
                null, data = (" and ".join(map(str, each)) for each in (wanted, found))
                raise QuantabError(
                    f"a sample from null has shape {null}, but one of the data has shape {data}: "
                    'give laws with equally many variables, or dims=("n", "d")'
                )

    def _counts(self, values: dict[str, np.ndarray]) -> dict[str, list[Any]]:
        found = {}
        for name, test in self._tests.items():
            valid = values[name][np.isfinite(values[name])] if test.is_own else values[name]
            found[name] = [len(valid), *(region.counts(valid) for region in test.regions)]
        return found

    def _add(
        self, given: str, name: str, statistic: Any, regions: list[Region], is_own: bool = False
    ) -> None:
        if name in self._tests or (name != given and name in self.names):
            raise QuantabError(f"two tests are called {name}: name them in a dict")
        side = self._side(name, given)
        if (critical := given_for(self._options.critical, name, given)) is not None:
            regions = fixed_regions(critical, side, self._options.alphas, self._setting)
        elif is_own and self._options.null is None:
            raise QuantabError(
                "your own statistic needs `null`, the law that sets its critical value, or else "
                "`critical`"
            )
        self._tests[name] = _Test(statistic, side, regions, is_own)
        self.names[given].append(name)

    def _side(self, *names: str) -> Alternative:
        side = given_for(self._options.alternative, *names)
        return choose("alternative", side or "two-sided", ALTERNATIVES)

    def _add_built_in(self, chosen: Tests, source: Source, outlier: float | None) -> None:
        options, sizes = self._options, tuple(source.samples.sizes)
        if not all(case.source.are_vectors for case in self._cases.values()):
            raise QuantabError("the built-in tests need a law that gives numbers one at a time")
        if len(sizes) > (1 if chosen.fit else 2):
            raise QuantabError(f"these built-in tests cannot take {len(sizes)} samples")
        rules: dict[str, list[Rule]] = {}
        has_ties = source.has_ties or (outlier == 0 and len(sizes) == 1)
        for alpha in options.alphas:
            for label, rule in self._usual_rules(chosen, sizes, alpha, has_ties).items():
                rules.setdefault(label, []).append(rule)
        for label, (first, *others) in rules.items():
            is_fixed = given_for(options.critical, label) is not None
            if is_fixed and chosen.location.get(label) == "wilcoxon":
                raise QuantabError("critical does not apply to wilcoxon, which has exact p-values")
            self._add(label, label, first.statistic, [rule.region for rule in (first, *others)])
            self._passes += 0 if chosen.fit else passes_of(first.statistic)

    def _usual_rules(
        self, chosen: Tests, sizes: tuple[int, ...], alpha: float, has_ties: bool
    ) -> dict[str, Rule]:
        kind, tables = self._options.kind, self._options.tables
        if chosen.fit:
            rules = fit_rules(list(chosen.fit.values()), sizes[0], kind, alpha, tables)
            return {label: rules[name] for label, name in chosen.fit.items()}
        design = partial(LocationTests, sizes, alpha=alpha, tables=tables, has_ties=has_ties)
        return {
            label: design(self._side(label)).rule(name) for label, name in chosen.location.items()
        }

    @property
    def _to_simulate(self) -> dict[str, _Test]:
        return {name: test for name, test in self._tests.items() if not test.regions}

    @property
    def _null_replicates(self) -> int:
        if not self._to_simulate:
            return 0
        alpha = min(self._options.alphas)
        tail = min(tail_of(alpha, test.side) for test in self._to_simulate.values())
        if tail * _MOST_NULL < _LEAST_IN_TAIL:
            raise QuantabError(
                f"a simulated critical value needs at least {_LEAST_IN_TAIL / _MOST_NULL:g} of "
                f"alpha on each side, not {tail:g}"
            )
        return min(max(10 * self._options.replicates, int(_LEAST_IN_TAIL / tail)), _MOST_NULL)

    def _simulate_regions(self, study: Study) -> None:
        if not (replicates := self._null_replicates):
            return
        statistics = {name: test.statistic for name, test in self._to_simulate.items()}
        numbers = range(_FIRST_NULL, _FIRST_NULL + replicates)
        chunks = list(study.run(self._null, statistics, numbers, dict))
        for name, test in self._to_simulate.items():
            values = np.concatenate([chunk.pop(name) for chunk in chunks])
            values = values[np.isfinite(values)]
            label = f"{name} under the null law"
            report_failures(label, replicates - len(values), len(values), _WHY)
            test.regions = [Region.simulated(values, a, test.side) for a in self._options.alphas]
