"""The public way to a permutation or Monte Carlo p-value."""

from __future__ import annotations  # so that help() shows the aliases by their names

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, sqrt
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from quantab.annotations import Laws
from quantab.engine.goal import Goal, checked_error
from quantab.engine.machine import Machine
from quantab.engine.tasks import Task
from quantab.errors import QuantabError, choose, said_once, warn
from quantab.inference.results import Result
from quantab.model import mixing
from quantab.model.calling import PLAIN, WHY_NO_VALUE, Call, Careful
from quantab.model.conventions import careful_call
from quantab.model.model import Model, block_rows
from quantab.model.randomness import Block, drawing_from
from quantab.model.sampling import Samples
from quantab.options import ALTERNATIVES, Alternative, BackendName
from quantab.statistics.parameters import whole_number
from quantab.store.checkpoints import Recipe
from quantab.studies import sides
from quantab.studies.resampling import arrangements, given
from quantab.studies.resampling.arrangements import Data, Null
from quantab.studies.resampling.tails import AsExtreme, Tails, rounding_at
from quantab.studies.running import Running
from quantab.studies.statistics import Column, functions_of

if TYPE_CHECKING:
    from distributed import Client

_ARRANGEMENTS = "permutation", "pairings", "signs"
_REPLICATES, _CAP, _MOST = 9999, 10**10, 10**13
_TRIED = 1000  # replicates, that show whether the statistic varies and is symmetric
_COST_OF_A_CALL = 500  # in values that NumPy could have worked on


def monte_carlo_test(
    data: ArrayLike | Sequence[ArrayLike],
    statistic: Callable[..., Any],
    *,
    null: Literal["permutation", "pairings", "signs"] | Laws,
    alternative: Alternative | None = None,
    replicates: float | None = None,
    std_error: float | None = None,
    seed: int = 1,
    vectorized: bool | None = None,
    backend: BackendName = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    scheduler: str | Client | None = None,
    progress: bool | None = None,
    fused: bool | None = None,
    batch: int | None = None,
) -> Result:
    """Finds the p-value of your own statistic on your own data, by permutation or simulation.

    If the data have no more arrangements than `replicates`, all are tried, and the p-value is
    exact. Otherwise it is (k + 1) / (R + 1), where k of R replicates are at least as extreme as the
    data. A tie counts as extreme. A large job is compiled, as in `power`. Nothing is stored.

    Args:
        data: A sample, or a tuple of several. The observations of each lie along its first axis,
            and the statistic gets it as a NumPy array.
        statistic: A function of the samples, as `generate` takes it or as SciPy's tests do.
        null: "permutation" deals the observations out to the groups anew. "pairings" shuffles each
            sample but the first. "signs" changes the signs in one sample, or swaps within pairs. Or
            else a SciPy law, a sampler, or a list with one of those for each sample.
        alternative: "greater" if large values of the statistic speak against the null hypothesis,
            "less" if small ones do, or "two-sided" for twice the smaller tail. It may be left out
            only if the statistic's null law is symmetric about 0, and is then "two-sided".
        replicates: 9,999 unless given. With `std_error` it is the cap, 1e10 unless given.
        std_error: The Monte Carlo error wanted. A trial run, which is not counted, chooses R.
        seed: For the draws.
        vectorized: Whether the statistic takes a row for each replicate. It is tried both ways
            unless this is given.
        backend: As in `power`.
        threads: As in `power`.
        devices: As in `power`.
        scheduler: As in `power`.
        progress: As in `power`.
        fused: As in `power`. Arrangements that are all tried are never compiled.
        batch: As in `power`.

    Returns:
        The `statistic`, the `pvalue`, its `pvalue_std_error`, and `pvalue_source`, its method.

    Raises:
        QuantabError: If the data have missing values or unequal pairs, or the statistic is
            constant, has no value, or needs `alternative`.

    Example:
        >>> import quantab
        >>> x, y = [8.1, 9.4, 7.7, 9.9, 8.8], [7.2, 7.7, 6.5, 8.0]
        >>> def gap(x, y):
        ...     return x.mean(axis=1) - y.mean(axis=1)
        >>> test = {"null": "permutation", "alternative": "greater"}
        >>> result = quantab.monte_carlo_test((x, y), gap, **test)
        >>> print(f"{result.pvalue:.4f}, {result.pvalue_source}")
        0.0238, exact, from all 126 permutations
    """
    if not callable(statistic):
        raise QuantabError(f"the second argument must be a function, not {statistic!r:.40}")
    kind = choose("null", null, _ARRANGEMENTS) if isinstance(null, str) else None
    side = None if alternative is None else choose("alternative", alternative, ALTERNATIVES)
    if replicates is None:
        replicates = _REPLICATES if std_error is None else _CAP
    goal = Goal(whole_number("replicates", replicates, 1, _MOST), checked_error(std_error))
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    options = {"devices": devices, "scheduler": scheduler, "progress": progress, "batch": batch}
    running = partial(Running, None, None, Machine(backend, threads), (), None, **options)
    samples = given.samples_in(data, kind is not None, kind in _ARRANGEMENTS[1:])
    with warnings.catch_warnings(action="ignore"):  # some trials are on data that nobody gave
        function = replace(
            _calling(statistic, samples, vectorized), batch=running(fused=fused).batch
        )
        test = _Test.of(function, samples, kind or null, seed)
    side = test.checked_side(side)

    with said_once():
        count = test.enough(running(fused=fused), goal, side)
        is_exact = test.null.count <= count
        count = int(test.null.count) if is_exact else count
        tails = test.tails(running(fused=False if is_exact else fused), count, seed, is_exact)
    if tails.failed:
        warn(
            f"{function.name} has no value ({WHY_NO_VALUE}) for {tails.failed:,} of {count:,} "
            f"{test.null.name}: the p-value is that among the others"
        )
    extreme, factor = _as_extreme(tails, side)
    tail = (extreme + (not is_exact)) / (tails.valid + (not is_exact))
    error = 0 if is_exact else factor * sqrt(max(tail * (1 - tail), 0.5 / count) / count)
    if goal.std_error and error > goal.std_error and count == goal.replicates:
        warn(f"the cap of {count:,} replicates leaves a standard error of {error:.2g}")
    source = f"{'exact, from all' if is_exact else 'Monte Carlo, from'} {count:,} {test.null.name}"
    n = sum(map(len, samples[: 1 if kind in _ARRANGEMENTS[1:] else None]))
    return Result(test.observed, float(min(factor * tail, 1)), not extreme, float(error), source, n)


def _as_extreme(tails: Tails, side: Alternative) -> tuple[int, int]:
    """The replicates in the tail that counts, and the factor for its probability."""
    if side == "two-sided":
        return min(tails.at_most, tails.at_least), 2
    return tails.at_least if side == "greater" else tails.at_most, 1


def _calling(statistic: Callable[..., Any], data: Data, vectorized: bool | None) -> Careful:
    """It is tried on copies of the data."""
    copies = tuple(partial(_copies, each) for each in data)
    samples, name = Samples(copies, tuple(each.shape for each in data)), _name_of(statistic)
    tried = partial(careful_call, name, samples=samples, axis_of_n=-data[0].ndim)
    function = None
    if vectorized is None:
        with suppress(QuantabError):
            rng, of_rows = np.random.default_rng(0), tried(call=Call(statistic))
            resamples = (rng.choice(each, (mixing.ROWS, len(each))) for each in data)
            mixing.refuse_mixing(name, of_rows.values, *resamples)
            function = of_rows
    if not function:
        function = tried(call=Call(statistic, vectorized=bool(vectorized)))
        with suppress(Exception), drawing_from(Block([0])):
            function.values(*(each[None] for each in data))
            vectorized = bool(vectorized)
        if vectorized is None:  # it takes no single sample, so its faults with rows are reported
            function = tried(call=Call(statistic))
    if function.keys != PLAIN:
        raise QuantabError(f"{name} must give one number, and not a dict")
    return function


def _name_of(statistic: Any) -> str:
    name = getattr(statistic, "__name__", "")
    return name if name.isidentifier() else "the statistic"


def _copies(sample: np.ndarray, rng: Any, shape: tuple[int, ...]) -> np.ndarray:
    return np.repeat(sample[None], shape[0], axis=0)


@dataclass(frozen=True)
class _Test:
    model: Model
    null: Null
    observed: float
    question: AsExtreme
    seed: int
    cost: int  # of a replicate, in values

    @classmethod
    def of(cls, function: Careful, data: Data, hypothesis: Any, seed: int) -> _Test:
        def values(*samples: np.ndarray) -> np.ndarray:
            return function.values(*samples)[0]

        with drawing_from(Block([seed])):
            observed = float(values(*(each[None] for each in data))[0])
        if np.isnan(observed):
            raise QuantabError(f"{function.name} has no value on these data ({WHY_NO_VALUE})")
        if not isinstance(hypothesis, str):
            null = given.simulated(hypothesis, data)
        elif hypothesis == "permutation":
            null = arrangements.permutations(data, is_order_used=len(data) == 1)
        else:
            null = getattr(arrangements, hypothesis)(data)
        rng = np.random.default_rng(0)
        tried = null.change(*null.samples.draw(rng, mixing.ROWS))
        others = values(*tried)
        rounding = 0 if function.call.drawing else rounding_at(values, data, observed, others)
        if hypothesis == "permutation" and null.count < np.inf:
            reordered = values(*(rng.permutation(each, axis=1) for each in tried))
            reversed_ = values(*(each[:, ::-1] for each in tried[:1]), *tried[1:])
            if not np.allclose([reordered, reversed_], others, 1e-6, rounding, equal_nan=True):
                null = arrangements.permutations(data, is_order_used=True)
        if function.call.vectorized:
            mixing.refuse_mixing(function.name, values, *tried)
        n, draws = null.samples.n, function.call.drawing is not None
        functions = functions_of({function.name: Column(function, "")}, null.change, block_rows(n))
        model = Model(functions, null.samples, ("",), True, None, True, draws)
        question = AsExtreme(
            observed - rounding, observed + rounding, int(np.clip(2**20 // n, 256, 2048))
        )
        cost = n + _COST_OF_A_CALL * (not function.call.vectorized)
        return cls(
            model, replace(null, count=np.inf) if draws else null, observed, question, seed, cost
        )

    def checked_side(self, side: Alternative | None) -> Alternative:
        """Refuses a constant statistic, and one that needs a side and has none."""
        rng, found, name = np.random.default_rng(1), np.zeros(0), self.model.name
        while len(found) < _TRIED and not (side and self._varies(found)):
            rows = min(self.model.block_rows, 16 if side and not len(found) else _TRIED)
            found = np.append(found, self.model.evaluate(*self.null.samples.draw(rng, rows)))
        if np.isnan(found).all():
            raise QuantabError(f"{name} has no value ({WHY_NO_VALUE}) under the null hypothesis")
        if not self._varies(found):
            raise QuantabError(
                f"{name} is {self.observed:.6g} for the data and for all of {len(found):,} "
                f"{self.null.name}, so it cannot test this hypothesis"
            )
        if not side and not sides.is_symmetric(found / (np.nanmedian(np.abs(found)) or 1)):
            raise QuantabError(
                f"which values of {name} speak against the null hypothesis? Its law is not "
                'symmetric about 0, so give alternative: "greater", "less" or "two-sided"'
            )
        return side or "two-sided"

    def _varies(self, values: np.ndarray) -> bool:
        return bool(((values < self.question.low) | (values > self.question.high)).any())

    def enough(self, running: Running, goal: Goal, side: Alternative) -> int:
        """The replicates for that error, if the tail is as heavy as a trial leaves likely."""
        size, wanted = _TRIED, goal.replicates
        while goal.std_error and self.null.count > size and size < wanted:
            tails = self.tails(running, size, self.seed + 2**63)
            extreme, factor = _as_extreme(tails, side)
            ends = (extreme + np.array([-2, 2]) * sqrt(extreme + 1) + 2) / max(tails.valid, 1)
            tail = np.clip(0.5, *np.sort(ends.clip(2 / size, 1 - 2 / size)))
            needed = ceil(tail * (1 - tail) * (factor / goal.std_error) ** 2)
            wanted, size = min(max(needed, _TRIED), goal.replicates), size * 10
            size = size if 3 * size < wanted else wanted
        return wanted

    def tails(self, running: Running, count: int, seed: int, is_exact: bool = False) -> Tails:
        model = replace(self.model, drawn=self.null) if is_exact else self.model
        task = Task(model, self.question, Recipe(model.name, {}, "plain", seed), Goal(count))
        with running.engine(self.cost * count) as ask:
            (finished,) = ask([task])
        found: Tails = finished.answers[model.name]
        return found
