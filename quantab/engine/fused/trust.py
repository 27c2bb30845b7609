"""Holds a compiled kernel against the user's own function, in float64, on the same samples.

float32 can lose a statistic, as it does one whose law is centred on a million. A kernel is trusted
only if its errors would move no quantile by a noticeable share of its standard error.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_sim.kernel import Kernel, Witness
from quantab.compiler.control.loops import MOST_TURNS
from quantab.compiler.graph.nodes import Unfusable
from quantab.engine.goal import Goal
from quantab.engine.reducers.base import LARGEST_FOLDED, Pilot
from quantab.errors import QuantabError
from quantab.model import mixing
from quantab.quantiles.pilot_cells import ATOM_NOISE, crowds_to_a_point, size_of, ties_in

PILOT = 2**15  # replicates that a kernel runs, of which the first few and the extremes are compared
_WITNESSED = 256
EXTREMES = 32  # of the pilot's, compared on each side
_WINDOWS = 16
_SHARE_OF_ERROR = 0.3  # which adds 4% to the root mean square error
_SHARE_OF_TAIL = 0.01  # the last row's standard error is about 0.03 of the extremes' range
_UNSEEN_IN_TAIL = 0.001  # of that range: an error that no length of run would show
_MOST_LOST = 0.005  # the share of replicates that a kernel may leave to the function itself
_ROUNDING = 1e-3  # of the statistic's spread: an error that is less is put down to float32
_RUNS_ON = f"a loop that often runs past {MOST_TURNS:,} turns, or "
_FLOAT32 = "float32, whose seven digits are too few for it"
_LEAST_TIES, _FINEST_STEP = 5, 0.002  # a finer step shows in the bins, and so in the error
_KNIFE_EDGES, _JITTERS, _JITTER = 20, 16, 1e-6


def noise_of(pilot: Pilot) -> float:
    """How far float32 may move one of its atoms; 0 if it seems to have none."""
    ties = ties_in(pilot.exact[np.isfinite(pilot.exact)])
    return ties.noise if ties else 0.0


def witness(seed: int, found: np.ndarray, exact: np.ndarray) -> Witness:
    """From the rows of a kernel that has passed, for other devices to be held against."""
    found, exact = found[:, : min(_WITNESSED, exact.shape[1])], exact[:, :_WITNESSED]
    is_known = np.isfinite(found) & np.isfinite(exact)
    errors = np.abs(np.subtract(found, exact, out=np.zeros(exact.shape), where=is_known))
    sizes = np.sort(np.abs(np.where(is_known, exact, 0)))[:, -exact.shape[1] // 10]
    tolerance = 8 * np.sort(errors)[:, -3] + 4 * ATOM_NOISE * sizes
    return Witness(seed, np.where(is_known, exact, np.nan), tolerance)


def were_needless(found: np.ndarray, exact: np.ndarray) -> bool:
    """Whether a kernel that doubts less finds the right values for the doubted replicates."""
    if not (spared := np.isfinite(found)).any():
        return False
    size = np.abs(found[spared]).mean()
    return np.allclose(found[spared], exact[spared], _ROUNDING, _ROUNDING * size)


def most_doubts(is_trusted: np.ndarray) -> float:
    """A bound on a run's doubtful values, for each replicate, given the pilot's rows.

    Their true share passes this bound for about one pilot in 1e14.
    """
    return (3 * np.count_nonzero(~is_trusted) + 48 * len(is_trusted)) / is_trusted.shape[1]


class Ranked(NamedTuple):
    """A kernel's values in its pilot."""

    found: np.ndarray
    ordered: np.ndarray  # the finite ones

    @classmethod
    def of(cls, found: np.ndarray) -> "Ranked":
        return cls(found, np.sort(found[np.isfinite(found)]))

    def extremes(self, past: int, many: int) -> np.ndarray:
        """The numbers of its lowest replicates and then its highest, past the first so many."""
        if len(self.ordered) < len(self.found) // 2:  # and it is about to be refused
            return np.zeros(0, int)
        later, (low, high) = self.found[past:], self.ordered[[4 * many, -4 * many]]
        outer = np.flatnonzero(((later <= low) | (later >= high)) & np.isfinite(later))
        order = past + outer[np.argsort(later[outer])]
        return np.append(order[:many], order[-many:])

    def check_steps(self, exact_at: Callable[[np.ndarray], np.ndarray], goal: Goal) -> None:
        """Raises Unfusable if they lie on steps that float32 made, and that a table would show.

        Other errors of both signs only blur a law, but a step moves a quantile by its whole height.
        Each window halves a tail's probability, and its ties tell the probability of one step.
        """
        pilot, end, order = len(self.found), len(self.ordered), None
        is_tied = self.ordered[1:] == self.ordered[:-1]
        for size in (2**k for k in range(EXTREMES.bit_length() - 1, pilot.bit_length() - 2)):
            for first in (size, end - 2 * size):
                if len(tied := first + np.flatnonzero(is_tied[first : first + size - 1])) < 2:
                    continue
                values, tail = self.ordered[first : first + size], size / pilot
                times = np.unique(values[tied - first], return_counts=True)[1] + 1
                ties = (times * (times - 1)).sum() / 2
                share = 2 * ties / size**2  # of the window, that one step holds
                asked = (goal.std_error or 0) / (values[-1] - values[0] or np.inf)
                if ties < _LEAST_TIES or share <= max(
                    _FINEST_STEP, (tail * goal.replicates) ** -0.5, asked
                ):
                    continue
                if order is None:
                    order = np.argsort(np.where(np.isfinite(self.found), self.found, np.inf))
                pairs = exact_at(order[np.append(tied[:EXTREMES], tied[:EXTREMES] + 1)]).reshape(
                    2, -1
                )
                if not np.isclose(pairs[0], pairs[1], 1e-9, 1e-12 * np.ptp(self.ordered)).any():
                    raise Unfusable(
                        f"{_FLOAT32}: the kernel's values tie, and the function's do not"
                    )


def check_losses(kernel: Kernel, found: np.ndarray) -> None:
    if (lost := np.count_nonzero(~np.isfinite(found))) > _MOST_LOST * len(found):
        what = "a loop that does not converge in float32 or within its limit, or " * kernel.iterates
        what += _RUNS_ON * kernel.stops
        what += "complex eigenvalues, or " * ("eigenvalues(" in kernel.source)
        what += "an error or a NaN that the function deals with, or "
        share = f"{lost:,} of {len(found):,} samples"
        raise Unfusable(f"{what}float32, which overflows or gives no value for {share}")


@dataclass(frozen=True)
class Comparison:
    """Of a kernel's values with the function's. Any extremes follow the ordinary samples."""

    kernel: Kernel
    function: Callable[..., np.ndarray]  # of replicates' numbers, and any `change` to their draws
    numbers: np.ndarray
    found: np.ndarray
    exact: np.ndarray
    ordinary: int

    def check(self, goal: Goal) -> None:
        """Raises Unfusable unless they are close."""
        if (np.isfinite(self.found) & ~np.isfinite(self.exact)).any():
            raise Unfusable(
                f"{self._cause(np.inf)}: the kernel has values where the function has none"
            )
        kept = np.isfinite(self.found) & np.isfinite(self.exact)
        exact, ordinary = self.exact[kept], int(kept[: self.ordinary].sum())
        errors = self.found[kept] - exact
        is_tiny = (exact != 0) & (np.abs(exact) < np.finfo(np.float32).tiny)
        if is_tiny.any() and crowds_to_a_point(exact[:ordinary]):
            raise Unfusable("values under 1e-38, which float32 loses (work in logarithms)")
        if _are_small(exact, errors, goal, ordinary):
            return
        if not crowds_to_a_point(exact[:ordinary]):
            errors[_on_an_atom(exact, errors)] = 0
        if not _are_small(exact, errors, goal, ordinary):
            worst = np.argsort(-np.abs(errors))[:_KNIFE_EDGES]
            numbers = self.numbers[kept][worst]
            errors[worst[_on_a_knife_edge(self.function, numbers, exact[worst], errors[worst])]] = 0
        if not _are_small(exact, errors, goal, ordinary):
            raise Unfusable(
                f"{self._cause(most := np.abs(errors).max())}: the kernel differs from the "
                f"function by up to {most:.2g}, which could show beside the standard error"
            )

    def is_only_rounding(self, spread: float) -> bool:
        """As the end of a bridge is, in a vector whose other values have that spread."""
        sizes = np.ptp(self.exact), np.abs(self.found - self.exact).max()
        return bool(sizes[0] < 1e-12 * spread and sizes[1] < 1e-4 * spread)

    def first_range(self, pilot: Ranked) -> tuple[float, float]:
        """The values that are trusted at first.

        They reach the pilot's ends, but stop short of its extremes where float32 shows among those.
        """
        ends, middle = pilot.ordered[[0, -1]], (self.ordinary + len(self.found)) // 2
        for side, tail in enumerate([slice(self.ordinary, middle), slice(middle, None)]):
            found, exact = self.found[tail], self.exact[tail]
            if np.std(found - exact) > _UNSEEN_IN_TAIL * np.ptp(exact):
                ends[side] = found[0 if side else -1]
        return max(ends[0], -LARGEST_FOLDED), min(ends[1], LARGEST_FOLDED)

    def _cause(self, worst: float) -> str:
        # Rows that are seldom mixed show it where the kernel, which sees one alone, differs most.
        worst_first = np.argsort(-np.nan_to_num(np.abs(self.found - self.exact)))
        tried = self.numbers[places := np.resize(worst_first, mixing.ROWS)]
        if fault := mixing.fault_of(self.function, tried):
            raise QuantabError(f"the function {fault}")
        is_finite = np.isfinite(self.exact)
        moved = np.zeros(1)
        with suppress(Exception):
            coarse = self.function(tried, change=_in_float32)
            moved = (coarse - self.exact[places])[is_finite[places]]
        is_small = worst < _ROUNDING * np.ptp(self.exact[is_finite])
        causes = [] if is_small else list(self.kernel.liberties)
        if is_small or not np.abs(moved).max() < 0.02 * worst:
            causes.append(_FLOAT32)
        elif self.kernel.iterates:
            causes.append("a loop that float32 ends too soon")
        return ", or ".join(causes) or f"perhaps {_FLOAT32}"


def _are_small(exact: np.ndarray, errors: np.ndarray, goal: Goal, ordinary: int) -> bool:
    for tail in filter(len, np.array_split(np.arange(ordinary, len(exact)), 2)):
        # Errors of both signs mostly cancel, so one alone may be larger than their mean.
        size = max(abs(errors[tail].mean()), np.abs(errors[tail]).max() / 5)
        if size > _SHARE_OF_TAIL * np.ptp(exact[tail]):
            return False
    order = np.argsort(exact[: ordinary - ordinary % _WINDOWS]).reshape(_WINDOWS, -1)
    p, width = (np.arange(_WINDOWS) + 0.5) / _WINDOWS, np.ptp(exact[order], axis=1)
    std_error = np.sqrt(p * (1 - p) / goal.replicates) * width * _WINDOWS
    allowed = _SHARE_OF_ERROR * np.maximum(std_error, goal.std_error or 0)
    # Errors of one sign move a quantile by their mean. Those of both signs blur the law, which
    # moves it by about their variance over the distance in which the density changes.
    bias, variance = np.abs(errors[order].mean(axis=1)), errors[order].var(axis=1)
    return bool((bias * width + variance <= allowed * width).all() and not bias[width == 0].any())


def _on_an_atom(exact: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """A discrete statistic's quantiles are its atoms, which need only be told from each other."""
    size = size_of(exact)
    rounded = (exact / size).round(10)
    atoms, which, counts = np.unique(rounded, return_inverse=True, return_counts=True)
    gaps = np.diff(atoms, prepend=-np.inf, append=np.inf)
    room = np.minimum(0.01 * np.minimum(gaps[1:], gaps[:-1]), ATOM_NOISE)
    is_atom = (counts > 1) | (len(atoms) < len(exact) / 2)
    return is_atom[which] & (np.abs(errors) <= size * room[which])


def _in_float32(drawn: np.ndarray) -> np.ndarray:
    return drawn.astype(np.float32) if drawn.dtype.kind == "f" else drawn


def _on_a_knife_edge(
    function: Callable[..., np.ndarray], numbers: np.ndarray, exact: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    """Whether the function itself jumps as far at each replicate, as a rank does at a tie."""
    rng = np.random.default_rng(0)

    def jittered(drawn: np.ndarray) -> np.ndarray:
        if drawn.dtype.kind != "f":
            return drawn
        size = np.abs(drawn - np.median(drawn, axis=1, keepdims=True)).mean(axis=1, keepdims=True)
        return np.asarray(drawn + _JITTER * size * rng.normal(size=drawn.shape))

    moved = function(numbers.repeat(_JITTERS), change=jittered).reshape(len(numbers), -1)
    return np.asarray(
        np.fmax.reduce(np.abs(moved - exact[:, None]), axis=1) >= 0.5 * np.abs(errors)
    )
