"""A power study at one setting of its indices: each test's statistic, and where it rejects."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quantab.annotations import Tables
from quantab.engine.jobs import report_failures
from quantab.errors import QuantabError, choose
from quantab.model import mixing
from quantab.model.calling import Call
from quantab.model.grid import Grid
from quantab.options import ALTERNATIVES, Alternative, Kind
from quantab.statistics.parameters import Setting
from quantab.studies import sides
from quantab.studies.cases import Cases
from quantab.studies.critical_regions import Region, tail_of
from quantab.studies.fixed_values import fixed_regions, given_for, is_simulated
from quantab.studies.own_functions import OwnTest, own_tests
from quantab.studies.rejection_rules import LocationTests, Rule, fit_rules
from quantab.studies.sources import Case, Source
from quantab.studies.study import Study, passes_of, pilot_values
from quantab.studies.tests import Tests

_FIRST_NULL = 2**40  # far past the replicates that measure power, so independent of them
_MOST_NULL = 4_000_000  # their values are all held at once
_LEAST_IN_TAIL = 100
_PILOT = 64  # samples, to see which way a function rejects
_SYMMETRY_PILOT, _SYMMETRY_VALUES = (1000, 10_000), 2**24  # samples, and the values in them
_WHY = "NaN, a singular matrix, or a loop that did not converge"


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
    side: Alternative  # of that statistic, which may be a p-value
    regions: list[Region]  # one for each level; none until they are simulated
    alternative: str  # as the rows give it
    critical: str = "own"
    is_own: bool = True
    assumes_symmetry: bool = False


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
        self._null = Case(data.source)
        self._knows_null = options.null is not None or bool(cases.shifts)
        if options.null is not None:
            self._null = Case(Source(grid.samples(options.null, setting)))
            self._refuse_other_shapes()
        for name, function in chosen.own.items():
            call = Call(function, grid.for_function(function, setting), options.vectorized)
            side_of = partial(self._side, given=name)
            for test in own_tests(name, call, self._null.source.samples, grid, side_of):
                self._add_own(name, test)
        self._passes = len(chosen.own) + bool(chosen.fit)  # over each value, in NumPy
        if chosen.fit or chosen.location:
            self._add_built_in(chosen, data.source, cases.outlier)

    @property
    def work(self) -> int:
        replicates = self._options.replicates * len(self._cases) + self._null_replicates
        return self._null.n * self._passes * replicates

    def refuse_mixing(self) -> None:
        if own := {name: test for name, test in self._tests.items() if test.is_own}:
            samples = self._null.samples(0, np.arange(mixing.ROWS))
            for name, test in own.items():
                mixing.refuse_mixing(name, test.statistic, *samples)

    def check_symmetry(self) -> None:
        """Refuses a statistic with no side given, unless its null law is symmetric about 0."""
        sideless = {name: t.statistic for name, t in self._tests.items() if t.assumes_symmetry}
        if not sideless:
            return
        replicates = int(np.clip(_SYMMETRY_VALUES // self._null.n, *_SYMMETRY_PILOT))
        for name, values in pilot_values(self._null, sideless, replicates).items():
            if self._knows_null and sides.is_symmetric(values):
                continue
            _report_lost(name, values)  # which may be the cause
            why = "is not symmetric about 0" if self._knows_null else "is not given"
            raise QuantabError(
                f"which values of {name} reject? Its null law {why}, so give alternative "
                '(--alternative): "greater" for large values, as of an F; "less" for small ones, '
                'as of a p-value; or "two-sided"'
            )

    def powers(self, study: Study) -> dict[tuple[str, float, Any], tuple[Any, ...]]:
        """The power, its standard error and how the test rejects, by test, level and case."""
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
                    power = region.power(np.array(counts), valid, replicates - valid)
                    found[name, alpha, label] = *power, test.alternative, test.critical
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
            valid = values[name][~np.isnan(values[name])] if test.is_own else values[name]
            found[name] = [len(valid), *(region.counts(valid) for region in test.regions)]
        return found

    def _add(self, given: str, name: str, test: _Test) -> None:
        """Adds a test, with the critical values that were asked for in place of its own."""
        if name in self._tests or (name != given and name in self.names):
            raise QuantabError(f"two tests are called {name}: name them in a dict")
        options = self._options
        if self._is_fixed(name, given):
            critical, test.critical = given_for(options.critical, name, given), "fixed"
            test.regions = fixed_regions(critical, test.side, options.alphas, self._setting)
        elif not test.regions or is_simulated(given_for(options.critical, name, given)):
            if options.null is None:
                raise QuantabError(
                    f"{name} needs `null`, the law under which its critical value is simulated, "
                    "or else a number for `critical`"
                )
            test.regions, test.critical = [], "simulated"
        self._tests[name] = test
        self.names[given].append(name)

    def _is_fixed(self, *names: str) -> bool:
        critical = given_for(self._options.critical, *names)
        return critical is not None and not is_simulated(critical)

    def _side(self, name: str, given: str = "") -> Alternative | None:
        side = given_for(self._options.alternative, name, given)
        return None if side is None else choose("alternative", side, ALTERNATIVES)

    def _add_own(self, given: str, own: OwnTest) -> None:
        asked = self._side(own.name, given)
        if own.pvalue is None or self._is_fixed(own.name, given):
            shown = self._side_shown(own)  # a one-sided KS test has a large statistic either way
            side = shown if shown in ("less", "greater") else asked
            test = _Test(own.statistic, side or "two-sided", [], side or "two-sided")
            test.assumes_symmetry = side is None
        else:
            is_unheard = own.alternative is None and asked in ("less", "greater")
            if is_unheard and self._side_shown(own) not in (asked, None):
                raise QuantabError(
                    f"{own.name} rejects by its own p-value, which is not that of {asked!r}: give "
                    "the function an argument called alternative, or ask for no side for it (a "
                    "dict gives each test its own)"
                )
            alphas = self._options.alphas
            regions = fixed_regions(alphas, "less", alphas, self._setting)
            test = _Test(own.pvalue, "less", regions, own.alternative or "own")
        if len(self._null.source.shapes) == 2 and "two-sided" not in (test.side, test.alternative):
            samples = self._null.samples(0, np.arange(_PILOT))
            higher = sides.higher_sample(test.statistic, test.side, samples)
            test.alternative = sides.described(test.alternative, higher)
        self._add(given, own.name, test)

    def _side_shown(self, own: OwnTest) -> Alternative | None:
        """The tail of its statistic in which a test's own p-value rejects."""
        if own.pvalue is None:
            return None
        both = {"statistics": own.statistic, "pvalues": own.pvalue}
        pilots = [pilot_values(case, both, _PILOT) for case in (self._null, *self._cases.values())]
        return sides.side_of_small_pvalues(*(np.hstack([p[key] for p in pilots]) for key in both))

    def _add_built_in(self, chosen: Tests, source: Source, outlier: float | None) -> None:
        options, sizes = self._options, tuple(source.samples.sizes)
        if not all(case.source.are_vectors for case in self._cases.values()):
            raise QuantabError("the built-in tests need a law that gives numbers one at a time")
        if len(sizes) > (1 if chosen.fit else 2):
            raise QuantabError(f"these built-in tests cannot take {len(sizes)} samples")
        if chosen.location and self._setting.get("popmean"):
            raise QuantabError(
                "the built-in tests take no popmean, and test a centre of 0: move the law instead"
            )
        rules: dict[str, list[Rule]] = {}
        has_ties = source.has_ties or self._null.source.has_ties
        has_ties |= outlier == 0 and len(sizes) == 1
        for alpha in options.alphas:
            for label, rule in self._usual_rules(chosen, sizes, alpha, has_ties).items():
                rules.setdefault(label, []).append(rule)
        for label, (first, *others) in rules.items():
            if self._is_fixed(label) and chosen.location.get(label) == "wilcoxon":
                raise QuantabError("critical does not apply to wilcoxon, which has exact p-values")
            side, regions = self._side(label), [rule.region for rule in (first, *others)]
            higher = {"greater": 1, "less": 0}.get(side or "") if len(sizes) == 2 else None
            alternative = sides.described(side or "two-sided", higher)
            test = _Test(first.statistic, first.region.side, regions, alternative, is_own=False)
            self._add(label, label, test)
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
            label: design(self._side(label) or "two-sided").rule(name)
            for label, name in chosen.location.items()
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
            _report_lost(name, values)
            test.regions = [Region.simulated(values, a, test.side) for a in self._options.alphas]
            if _is_a_decision(values, test.regions):
                raise QuantabError(
                    f"{name} gives only 0 and 1, and no simulated critical value would let 1 "
                    'reject: if 1 or True means "reject", give critical=1'
                )


def _report_lost(name: str, null_values: np.ndarray) -> None:
    lost = int(np.isnan(null_values).sum())
    report_failures(f"{name} under the null law", lost, len(null_values) - lost, _WHY)


def _is_a_decision(null_values: np.ndarray, regions: list[Region]) -> bool:
    """Whether the values look like a test's verdicts, to which a region would give no power."""
    is_never = any(each.side == "greater" and each.above[0] >= 1 for each in regions)
    return is_never and bool(np.isin(null_values, (0, 1)).all())
