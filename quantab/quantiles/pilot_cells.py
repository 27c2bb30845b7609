"""Lays out the histogram of a user's statistic from a pilot run, wherever its values lie."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

ATOM_NOISE = 2e-6  # the most that float32 may move an atom, as a share of the statistic's size
_MOST_SHARE = 1e-5  # of an atom's own size, as the exponential of a rounded number may be off
_SHORT_TAIL = 8  # in distances from the median to the quartile; a normal pilot reaches 5


class Ties(NamedTuple):
    known: np.ndarray  # the distinct values of a pilot in float64, in increasing order
    times: np.ndarray
    noise: float  # how far float32 may move one


def ties_in(pilot: np.ndarray) -> Ties | None:
    """None if the statistic seems continuous."""
    ordered = np.sort(pilot)
    size = size_of(ordered)
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > 1e-12 * size)
    known, times = ordered[starts], np.diff(starts, append=len(pilot))
    # Samples are float32 numbers, so a continuous statistic too may repeat a value by chance.
    if (len(pilot) - len(known) <= 10 and times.max() <= 2) or crowds_to_a_point(ordered):
        return None
    nearest = np.diff(known[times > 1]).min(initial=np.inf)
    return Ties(known, times, float(min(ATOM_NOISE * size, 0.05 * nearest)))


def noise_at(values: np.ndarray, noise: float, known: np.ndarray) -> np.ndarray:
    """How far float32 may move atoms of those values, in a law that has the known ones.

    It grows with an atom's size, as it must where they span many decades.
    """
    if len(known) < 2:
        return np.full(np.shape(values), noise)
    nearest = (np.diff(known) / np.maximum(np.abs(known[1:]), np.abs(known[:-1]))).min()
    return np.maximum(noise, min(_MOST_SHARE, 0.05 * nearest) * np.abs(values))


def crowds_to_a_point(values: np.ndarray) -> bool:
    """As a product does to 0, through every decade, where an atom's rounding stands apart."""
    gaps = np.diff(np.sort(values)) / size_of(values)
    return bool((gaps == 0).sum() <= 10 < ((gaps > 1e-12) & (gaps < 1e-9)).sum())


def size_of(values: np.ndarray) -> float:
    return float(quantiles_of(np.abs(values), 0.99)) or 1.0


def quantiles_of(values: np.ndarray, levels: float | list[float]) -> np.ndarray:
    """As np.quantile, whose checks take longer than sorting a pilot does."""
    places = np.multiply(levels, len(values) - 1)
    return np.asarray(np.interp(places, np.arange(len(values)), np.sort(values)))


def signed_anchors(pilot: np.ndarray, support: Iterable[float]) -> list[float]:
    """The median; and for each side that again or, if its tail is short, its end or a bound."""
    least, lower, median, upper, most = quantiles_of(pilot, [0, 0.25, 0.5, 0.75, 1])

    def anchor(quartile: float, extreme: float) -> float:
        if abs(extreme - median) > _SHORT_TAIL * abs(quartile - median) or extreme == median:
            return median
        beyond = {each: (each - extreme) / (extreme - median) for each in (0, 1, -1, *support)}
        return next((each for each, share in beyond.items() if 0 <= share < 0.01), extreme)

    return list(np.array([median, anchor(lower, least), anchor(upper, most)], np.float32).tolist())


def ranked_anchors(pilot: np.ndarray) -> np.ndarray:
    """Values of the pilot, at ranks that crowd towards its ends."""
    ranks = (scipy.special.expit(np.linspace(-9, 9, 300)) * len(pilot)).astype(int)
    return np.unique(np.sort(pilot)[ranks])


def edges_through(anchors: np.ndarray, cells: int = 64) -> np.ndarray:
    """A cell for each anchor, as it may be an atom; even cells between; ever wider ones outside."""
    between = np.linspace(anchors[:-1], anchors[1:], cells, endpoint=False)
    unit = np.ptp(anchors) or abs(anchors[0]) or 1.0
    outwards = unit * np.exp2(np.arange(-40, 60, 1 / (4 * cells)))
    above_atoms = np.nextafter(anchors, np.inf)
    parts = [anchors[0] - outwards, between.ravel(), anchors, above_atoms, anchors[-1] + outwards]
    return np.unique(np.concatenate(parts))
