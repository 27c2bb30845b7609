"""Holds a compiled kernel against the user's own function, in float64, on the same samples.

float32 can lose a statistic, as it does one whose law is centred on a million. A kernel is trusted
only if its errors would move no quantile by a noticeable share of its standard error.
"""

from collections.abc import Callable

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.laws import Law
from quantab.errors import QuantabError
from quantab.simulation.goal import Goal

PILOT, CHECKED = 2**15, 2048  # replicates run in the kernel, and those of them compared
ATOM_NOISE = 2e-6  # the most that float32 may move an atom, as a share of the statistic's size
_EXTREMES = 32  # of the pilot's, compared on each side
_WINDOWS = 16
_SHARE_OF_ERROR = 0.3  # which adds 4% to the root mean square error
_SHARE_OF_TAIL = 0.01  # the last row's standard error is about 0.03 of the extremes' range
_MOST_LOST = 2  # replicates of the pilot with no value, such as a tie in float32 makes
_KNIFE_EDGES, _JITTERS, _JITTER = 20, 16, 1e-6


def checked_values(
    found: np.ndarray,
    function: Callable[[np.ndarray], np.ndarray],
    law: Law,
    n: int,
    seed: int,
    goal: Goal,
) -> np.ndarray:
    """The function's own first values, if the kernel's values for the pilot agree with them."""
    lost = np.flatnonzero(~np.isfinite(found))
    later = CHECKED + np.flatnonzero(np.isfinite(found[CHECKED:]))
    order = later[np.argsort(found[later])]
    extremes = np.append(order[:_EXTREMES], order[-_EXTREMES:])
    numbers = np.concatenate([np.arange(CHECKED), extremes, lost[:_EXTREMES]])
    samples = law.draw(seed, numbers, n)
    try:
        with np.errstate(all="ignore"):
            exact = function(samples.copy())  # it may work in place
    except QuantabError as error:
        if not len(lost):
            raise
        # Rounded samples can tie where float64 ones do not. If not, the unfused run will say so.
        raise Unfusable(f"float32 samples, on which {error}") from error
    if len(lost) > _MOST_LOST:
        raise Unfusable(f"float32, which gives no value for {len(lost):,} of {PILOT:,} samples")
    check(found[numbers], exact, function, samples, goal, CHECKED)
    return exact[:CHECKED]


def check(
    found: np.ndarray,
    exact: np.ndarray,
    function: Callable[[np.ndarray], np.ndarray],
    samples: np.ndarray,
    goal: Goal,
    ordinary: int,
) -> None:
    """Raises Unfusable unless the kernel's values for those samples are close to the function's.

    So many of the samples are ordinary. Any after them are the extremes of a pilot, low then high.
    """
    errors = np.nan_to_num(found - exact, posinf=0, neginf=0)
    errors[_on_an_atom(exact, errors)] = 0
    if not _are_small(exact, errors, goal, ordinary):
        errors[_on_a_knife_edge(function, samples, exact, errors)] = 0
    if not _are_small(exact, errors, goal, ordinary):
        raise Unfusable(
            f"float32: the kernel differs from the function by up to {np.abs(errors).max():.2g}, "
            "which could show beside the standard error"
        )


def _are_small(exact: np.ndarray, errors: np.ndarray, goal: Goal, ordinary: int) -> bool:
    if len(exact) > ordinary:
        tails = slice(ordinary, ordinary + 2 * _EXTREMES)
        tail_values, tail_errors = (each[tails].reshape(2, -1) for each in (exact, errors))
        if (np.abs(tail_errors).max(axis=1) > _SHARE_OF_TAIL * np.ptp(tail_values, axis=1)).any():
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
    size = np.quantile(np.abs(exact), 0.99) or 1.0
    rounded = (exact / size).round(10)
    atoms, which, counts = np.unique(rounded, return_inverse=True, return_counts=True)
    gaps = np.diff(atoms, prepend=-np.inf, append=np.inf)
    room = np.minimum(0.01 * np.minimum(gaps[1:], gaps[:-1]), ATOM_NOISE)
    is_atom = (counts > 1) | (len(atoms) < len(exact) / 2)
    return is_atom[which] & (np.abs(errors) <= size * room[which])


def _on_a_knife_edge(
    function: Callable[[np.ndarray], np.ndarray],
    samples: np.ndarray,
    exact: np.ndarray,
    errors: np.ndarray,
) -> np.ndarray:
    """Those of the worst few at which the function itself jumps as far, as a rank does at a tie."""
    worst = np.argsort(-np.abs(errors))[:_KNIFE_EDGES]
    if samples.dtype.kind != "f":
        return worst[:0]
    copies = np.repeat(samples[worst], _JITTERS, axis=0)
    size = np.abs(copies - np.median(copies, axis=1, keepdims=True)).mean(axis=1, keepdims=True)
    jitter = _JITTER * size * np.random.default_rng(0).normal(size=copies.shape)
    moves = function(copies + jitter).reshape(len(worst), -1) - exact[worst, None]
    return worst[np.abs(moves).max(axis=1) >= 0.5 * np.abs(errors[worst])]
