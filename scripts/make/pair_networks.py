"""Writes gpu_sim/kernels/pair_networks.cuh: comparator networks for the medians of pairs.

A sorted sample's pairs are partly in order already. Rows of them are merged two at a time, and
three things are left out: a pair whose rank is known to miss the middle, a comparison whose outcome
is known, and one on which the middle does not depend.
"""

import textwrap
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

HEADER = Path(__file__).parents[2] / "gpu_sim" / "kernels" / "pair_networks.cuh"
SIZES = range(4, 17)  # past these a GPU lacks the registers

_TEXT = """\
// Written by scripts/make/pair_networks.py, which explains it. small_pairs.cuh runs these networks.
#pragma once

namespace quantab {{

template <int Wires, int Steps>
struct PairNetwork {{
  static constexpr int wires = Wires, steps = Steps;
  unsigned char pairs[2 * Wires];        // for each wire, the two places that it starts from
  unsigned char comparators[2 * Steps];  // two wires each; the first gets the lesser value
  int lower, upper;                      // the wires that end with the middle two, or one twice
}};

template <int N>
struct SumNetwork;
template <int N>
struct DistanceNetwork;

// clang-format off
{networks}// clang-format on

}}  // namespace quantab
"""


class Network(NamedTuple):
    pairs: (
        np.ndarray
    )  # (wires, 2): the places in the sample whose sum or difference each starts with
    comparators: np.ndarray  # (steps, 2): the lesser value goes to the first wire
    middle: tuple[int, int]  # the wires that end with the middle two, or twice with the middle one


def of_sums(n: int) -> Network:
    """x[i] + x[j], for j < i."""
    i, j = np.tril_indices(n, -1)
    return _shortest(i, j, np.less_equal.outer(i, i) & np.less_equal.outer(j, j))


def of_distances(n: int) -> Network:
    """x[i] - x[j], for j < i."""
    i, j = np.tril_indices(n, -1)
    return _shortest(i, j, np.less_equal.outer(i, i) & np.greater_equal.outer(j, j))


def header() -> str:
    networks = [
        *(_struct(f"SumNetwork<{n}>", of_sums(n)) for n in SIZES),
        *(_struct(f"DistanceNetwork<{n}>", of_distances(n)) for n in SIZES),
    ]
    return _TEXT.format(networks="".join(networks))


def _struct(name: str, network: Network) -> str:
    pairs, comparators = (" ".join(f"{a},{b}," for a, b in each) for each in network[:2])
    values = f"return {{{{{pairs}}}, {{{comparators}}}, {network.middle[0]}, {network.middle[1]}}};"
    body = textwrap.fill(values, 100, initial_indent="    ", subsequent_indent="      ")
    kind = f"PairNetwork<{len(network.pairs)}, {len(network.comparators)}>"
    return (
        f"template <> struct {name} {{\n  static COMPILE_TIME {kind} get() {{\n{body}\n  }}\n}};\n"
    )


def _shortest(i: np.ndarray, j: np.ndarray, at_most: np.ndarray) -> Network:
    both = (_Builder(np.stack([i, j], axis=1), at_most).network(row_of) for row_of in (i, j))
    return min(both, key=lambda each: len(each.comparators))


class _Builder:
    def __init__(self, pairs: np.ndarray, at_most: np.ndarray) -> None:
        self._pairs, self._at_most = pairs, at_most.copy()  # what is known, of each two wires
        self._ranks = (len(pairs) - 1) // 2, len(pairs) // 2  # among the wires still in the running
        self._running = np.ones(len(pairs), bool)
        self._steps: list[tuple[int, int]] = []

    def network(self, row_of: np.ndarray) -> Network:
        rising = np.argsort(self._at_most.sum(axis=0), kind="stable")
        rows = self._trimmed([rising[row_of[rising] == row].tolist() for row in np.unique(row_of)])
        while len(rows) > 1:
            k = int(np.argmin([len(one) + len(other) for one, other in pairwise(rows)]))
            rows[k : k + 2] = [self._merged(rows[k], rows[k + 1])]
            rows = self._trimmed(rows)
        return self._pruned(rows[0][self._ranks[0]], rows[0][self._ranks[1]])

    def _trimmed(self, rows: list[list[int]]) -> list[list[int]]:
        """Without the wires that must lie below or above the middle."""
        wires = np.flatnonzero(self._running)
        known, (lower, upper) = self._at_most[np.ix_(wires, wires)], self._ranks
        too_low, too_high = len(wires) - known.sum(axis=1) < lower, known.sum(axis=0) - 1 > upper
        self._running[wires[too_low | too_high]] = False
        self._ranks = lower - too_low.sum(), upper - too_low.sum()
        return [kept for row in rows if (kept := [wire for wire in row if self._running[wire]])]

    def _merged(self, one: list[int], other: list[int]) -> list[int]:
        """Batcher's odd-even merge, for any two lengths."""
        if not one or not other:
            return one + other
        if len(one) == len(other) == 1:
            return self._ordered(one[0], other[0])
        even, odd = self._merged(one[::2], other[::2]), self._merged(one[1::2], other[1::2])
        merged = even[:1]
        for a, b in zip(odd, even[1:], strict=False):
            merged += self._ordered(a, b)
        return merged + odd[len(even) - 1 :] + even[len(odd) + 1 :]

    def _ordered(self, a: int, b: int) -> list[int]:
        known = self._at_most
        if known[b, a]:
            return [b, a]
        if not known[a, b]:
            self._steps.append((a, b))
            known[a], known[b] = known[a] | known[b], known[a] & known[b]
            known[:, a], known[:, b] = known[:, a] & known[:, b], known[:, a] | known[:, b]
            known[a, a] = known[a, b] = known[b, b] = True
            known[b, a] = False
        return [a, b]

    def _pruned(self, lower: int, upper: int) -> Network:
        needed, steps = {lower, upper}, []
        for step in reversed(self._steps):
            if needed.intersection(step):
                needed.update(step)
                steps.append(step)
        wires = sorted(needed)
        comparators = np.searchsorted(wires, steps[::-1])
        return Network(self._pairs[wires], comparators, (wires.index(lower), wires.index(upper)))


if __name__ == "__main__":
    HEADER.write_text(header())
