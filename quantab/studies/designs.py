"""A power study at one setting of its indices: each test's statistic, and where it rejects."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quantab.annotations import Tables
from quantab.engine.goal import Goal
from quantab.engine.jobs import report_failures
from quantab.engine.tasks import Question, Task
from quantab.errors import QuantabError, choose
from quantab.model import mixing
from quantab.model.calling import WHY_NO_VALUE, Call
from quantab.model.grid import Grid
from quantab.options import ALTERNATIVES, Alternative, Kind
from quantab.statistics.parameters import Setting
from quantab.store.checkpoints import Recipe
from quantab.store.fingerprint import fingerprint
from quantab.studies import sides
from quantab.studies.cases import Case, Cases, Source
from quantab.studies.critical_regions import Region, tail_of
from quantab.studies.fixed_values import fixed_regions, given_for, is_simulated
from quantab.studies.own_functions import OwnTest, own_tests
from quantab.studies.questions import CriticalRegions, Rejections
from quantab.studies.rejection_rules import LocationTests, Rule, fit_rules
from quantab.studies.tests import Tests

_LEAST_IN_TAIL, _LEAST_TAIL = 100, 2.5e-5  # null replicates past a critical value, and their share
_WORK_PER_CHECK, _CHECKED = 2**21, (128, 2048)
_PILOT = 64  # samples, to see which way a function rejects
_SYMMETRY_PILOT, _SYMMETRY_VALUES = (1000, 10_000), 2**24  # samples, and the values in them


class Options(NamedTuple):
    """Those of `power` that every setting shares."""

    null: Any
    alphas: list[float]
    alternative: Any
    critical: Any
    vectorized: bool
    kind: Kind
    tables: Tables
    batch: int | None
    study: str  # a fingerprint of the laws and the options, for its checkpoints
    functions: str  # and one of the user's tests


@dataclass
class _Test:
    statistic: Callable[..., Any]
    side: Alternative  # of that statistic, which may be a p-value
    regions: list[Region]  # one for each level; none until they are simulated
    alternative: str  # as the rows give it
    critical: str = "own"
    is_own: bool = True
    assumes_symmetry: bool = False
    passes: int = 1


class Design:
    """Attributes:
    names: Of the tests that each of the user's names stands for: a dict makes several.
    """

    def __init__(
        self,
        chosen: Tests,
        grid: Grid,
        cases: Cases,
        options: Options,
        setting: Setting,
        place: int,
    ) -> None:
        self._options, self._setting, self._cases = options, setting, cases.at(grid, setting)
        self._place = place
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
            for test in own_tests(
                name, call, self._null.source.samples, grid, options.batch, side_of
            ):
                self._add_own(name, test)
        self._passes = len(chosen.own) + bool(chosen.fit)  # over each value, in NumPy
        if chosen.fit or chosen.location:
            self._add_built_in(chosen, data.source, cases.outlier)

    def work(self, replicates: int) -> int:
        """The values drawn, times the passes that NumPy would make over them."""
        replicates = replicates * len(self._cases) + self._null_replicates(replicates)
        return self._null.source.samples.n * self._passes * replicates

    def refuse_mixing(self) -> None:
        if own := {name: test for name, test in self._tests.items() if test.is_own}:
            samples = self._null.first_samples(mixing.ROWS)
            for name, test in own.items():
                mixing.refuse_mixing(name, test.statistic, *samples)

    def check_symmetry(self) -> None:
        """Refuses a statistic with no side given, unless its null law is symmetric about 0."""
        sideless = {name: t.statistic for name, t in self._tests.items() if t.assumes_symmetry}
        if not sideless:
            return
        replicates = int(np.clip(_SYMMETRY_VALUES // self._null.source.samples.n, *_SYMMETRY_PILOT))
        for name, values in self._null.first_values(sideless, replicates).items():
            if self._knows_null and sides.is_symmetric(values):
                continue
            lost = int(np.isnan(values).sum())  # which may be the cause
            report_failures(f"{name} under the null law", lost, len(values), WHY_NO_VALUE)
            why = "is not symmetric about 0" if self._knows_null else "is not given"
            raise QuantabError(
                f"which values of {name} reject? Its null law {why}, so give alternative "
                '(--alternative): "greater" for large values, as of an F; "less" for small ones, '
                'as of a p-value; or "two-sided"'
            )

    def null_task(self, seed: int, replicates: int) -> Task | None:
        """For the regions that are simulated. Each answer comes with this design's place."""
        if not (tests := self._simulated):
            return None
        sides = {name: test.side for name, test in tests.items()}
        question = CriticalRegions(self._place, self._checked, sides, self._options.alphas)
        # No study has this seed, so these samples are independent of those that measure power.
        goal = Goal(self._null_replicates(replicates))
        return self._task(self._null, tests, question, {}, seed + 2**63, goal)

    def use_regions(self, name: str, regions: list[Region]) -> None:
        self._tests[name].regions = regions

    def tasks(self, seed: int, replicates: int) -> Iterator[Task]:
        """For the powers at each level. Each answer comes with this design's place and its case."""
        regions = {name: test.regions for name, test in self._tests.items()}
        built_in = [name for name, test in self._tests.items() if not test.is_own]
        for label, case in self._cases.items():
            question = Rejections((self._place, label), self._checked, regions, built_in)
            labels = {"case": str(label), "the regions": fingerprint(repr(regions))}
            yield self._task(case, self._tests, question, labels, seed, Goal(replicates))

    def notes(self, name: str) -> tuple[str, str]:
        """How that test rejects."""
        return self._tests[name].alternative, self._tests[name].critical

    def _task(
        self,
        case: Case,
        tests: dict[str, _Test],
        question: Question,
        labels: Setting,
        seed: int,
        goal: Goal,
    ) -> Task:
        statistics, options = {name: test.statistic for name, test in tests.items()}, self._options
        setting = (
            self._setting | labels | {"the study": options.study, "the outputs": ", ".join(tests)}
        )
        recipe = Recipe("power", setting, "plain", seed)
        return Task(case.model(statistics, options.functions), question, recipe, goal)

    @property
    def _checked(self) -> int:
        """The replicates of which a kernel is checked: fewer, for a statistic that is dear."""
        passes = max(test.passes for test in self._tests.values())
        return int(np.clip(_WORK_PER_CHECK // (self._null.source.samples.n * passes), *_CHECKED))

    def _refuse_other_shapes(self) -> None:
        wanted = self._null.source.shapes
        for case in self._cases.values():
            if (found := case.source.shapes) != wanted:
                null, data = (" and ".join(map(str, each)) for each in (wanted, found))
                raise QuantabError(
                    f"a sample from null has shape {null}, but one of the data has shape {data}: "
                    'give laws with equally many variables, or dims=("n", "d")'
                )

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
                    f"{name} needs a critical value: give null (--null), the distribution under "
                    "which to simulate one, or give a number as critical (--critical)"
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
            samples = self._null.first_samples(_PILOT)
            higher = sides.higher_sample(test.statistic, test.side, samples)
            test.alternative = sides.described(test.alternative, higher)
        self._add(given, own.name, test)

    def _side_shown(self, own: OwnTest) -> Alternative | None:
        """The tail of its statistic in which a test's own p-value rejects."""
        if own.pvalue is None:
            return None
        both = {"statistics": own.statistic, "pvalues": own.pvalue}
        pilots = [case.first_values(both, _PILOT) for case in (self._null, *self._cases.values())]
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
            test.passes = first.passes
            self._add(label, label, test)
            self._passes += 0 if chosen.fit else first.passes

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
    def _simulated(self) -> dict[str, _Test]:
        return {name: test for name, test in self._tests.items() if test.critical == "simulated"}

    def _null_replicates(self, replicates: int) -> int:
        if not self._simulated:
            return 0
        alpha = min(self._options.alphas)
        tail = min(tail_of(alpha, test.side) for test in self._simulated.values())
        if tail < _LEAST_TAIL:
            raise QuantabError(
                f"a simulated critical value needs at least {_LEAST_TAIL:g} of "
                f"alpha on each side, not {tail:g}"
            )
        return max(10 * replicates, int(_LEAST_IN_TAIL / tail))
