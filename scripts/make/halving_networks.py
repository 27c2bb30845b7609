"""Writes cpu_fallback/native/halving_networks.h, in about three minutes.

Such a network parts a sorted sample's pairs into a lower and an upper half. It need do so only for
nearly every normal sample, since halving.h checks each outcome. That makes it several times shorter
than one that is always right.

Only a pair's side of the median matters, so a wire is a bit for each of many simulated samples, and
a comparator is AND and OR. The next comparator is the one that most lessens the wires' doubt.
"""

import textwrap
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

HEADER = Path(__file__).parents[2] / "cpu_fallback" / "native" / "halving_networks.h"
SIZES = range(14, 41)  # pair_networks.py has the smaller ones; larger take too long to compile
FAILING = 0.004  # of the samples that a network is learnt from
_SELDOM = 5e-5  # a pair that changes sides less often is checked, and never compared
_DOUBT = 1 / 3  # the power of a bit's variance; those near it gave longer networks

_LETTERS = "abceghijklmnpqstuvwyz"  # of which no two spell a word of C++
_NAMES = [*_LETTERS, *map("".join, product(_LETTERS, repeat=2))]

_TEXT = """\
// Written by scripts/make/halving_networks.py, which explains it. halving.h runs these networks.
#pragma once

namespace quantab {{

constexpr int LEAST_HALVED = {least}, MOST_HALVED = {most};

// Written out step by step, as loops over tables compile more slowly and run more slowly.
// Volatile, or the compiler would give the sample the registers that the wires need.
#define NETWORK(name) static void name(const volatile Real* x, Real& lower, Real& upper)
#define S(wire, i, j) wire = x[i] + x[j];
#define D(wire, i, j) wire = x[i] - x[j];
#define C(one, other) order(one, other);
#define L(wire) top = greater(top, wire);
#define U(wire) bottom = lesser(bottom, wire);
#define WIRES(...) Real top = splat(-LARGE), bottom = splat(LARGE), __VA_ARGS__;
#define END lower = top, upper = bottom;

// clang-format off
{networks}// clang-format on

{undefined}
}}  // namespace quantab
"""


class Network(NamedTuple):
    pairs: np.ndarray  # (wires, 2): the places in the sample that each wire starts from
    comparators: np.ndarray  # (steps, 2): the lesser value goes to the first wire
    low: int  # the first so many wires end in the lower half, which has any odd pair


def learnt(n: int, sign: int, samples: int = 2**17) -> Network:
    """For x[i] + sign * x[j], with j < i."""
    pairs = np.transpose(np.tril_indices(n, -1))
    bits = _above_the_median(pairs, sign, samples)
    comparators = _greedy(bits, samples)
    is_low = _lower_half(bits)
    needed = np.isin(np.arange(len(pairs)), comparators)
    for side, outward in ((is_low, 1), (~is_low, -1)):
        left_alone = np.flatnonzero(side & ~needed)
        needed[left_alone] = _are_outermost(outward * pairs[left_alone] * [1, sign])
    wires = np.r_[np.flatnonzero(needed & is_low), np.flatnonzero(needed & ~is_low)]
    place = np.zeros(len(pairs), int)
    place[wires] = np.arange(len(wires))
    return Network(pairs[wires], place[_depth_first(comparators)], int((needed & is_low).sum()))


def _above_the_median(pairs: np.ndarray, sign: int, samples: int) -> np.ndarray:
    """A row of bits for each pair."""
    rng, middle, parts = np.random.default_rng(len(pairs)), (len(pairs) - 1) // 2, []
    for _ in range(samples // 1024):
        x = np.sort(rng.standard_normal((1024, pairs.max() + 1)))
        values = x[:, pairs[:, 0]] + sign * x[:, pairs[:, 1]]
        parts.append(np.packbits(values > np.partition(values, middle)[:, [middle]], axis=0))
    return np.vstack(parts).T.copy().view(np.uint64)


def _ones(bits: np.ndarray) -> np.ndarray:
    return np.bitwise_count(bits).sum(axis=-1, dtype=np.int32)


def _lower_half(bits: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(_ones(bits), kind="stable")) < (len(bits) + 1) // 2


def _failures(bits: np.ndarray) -> int:
    """Both halves have their true sizes, so a fault in one shows in the other."""
    return int(_ones(np.bitwise_or.reduce(bits[_lower_half(bits)])))


def _greedy(bits: np.ndarray, samples: int) -> np.ndarray:
    """The comparators. It leaves the bits as they make them."""
    share = np.linspace(0, 1, samples + 1)
    doubt = (share * (1 - share)) ** _DOUBT
    band = np.flatnonzero(np.abs(_ones(bits) / samples - 0.5) < 0.5 - _SELDOM)
    unsure, ones = bits[band], _ones(bits[band])

    def gains_of(wire: int) -> np.ndarray:
        both = _ones(unsure & unsure[wire])
        return doubt[ones] + doubt[ones[wire]] - doubt[both] - doubt[ones + ones[wire] - both]

    gains, steps = np.array([gains_of(wire) for wire in range(len(band))]), []
    while _failures(bits) > FAILING * samples:
        a, b = step = list(divmod(int(gains.argmax()), len(band)))
        if gains[a, b] < 1e-12:
            raise RuntimeError("no comparator helps: let more pairs into the band")
        bits[band[step]] = unsure[step] = unsure[a] & unsure[b], unsure[a] | unsure[b]
        ones[step] = _ones(unsure[step])
        for wire in step:
            gains[wire] = gains[:, wire] = gains_of(wire)
        steps.append(band[step])
    return np.array(steps)


def _are_outermost(points: np.ndarray) -> np.ndarray:
    """Whether no other point is as great in both places. Checking these checks the rest."""
    return (points[:, None] <= points).all(axis=2).sum(axis=1) == 1


def _depth_first(comparators: np.ndarray) -> np.ndarray:
    """Each just before one that needs it, so that few wires are in use at a time."""
    latest: dict[int, int] = {}
    needs = []
    for step, (a, b) in enumerate(comparators):
        needs.append(sorted(latest[wire] for wire in (a, b) if wire in latest))
        latest[a] = latest[b] = step
    done: dict[int, None] = {}
    waiting = list(range(len(comparators)))
    while waiting:
        if first := [step for step in needs[waiting[-1]] if step not in done]:
            waiting += first
        else:
            done[waiting.pop()] = None
    return comparators[list(done)]


def header() -> str:
    text = ""
    for kind, sign in (("sums", 1), ("distances", -1)):
        text += "".join(_function(f"{kind}_{n}", learnt(n, sign), sign) for n in SIZES)
        names = textwrap.fill(", ".join(f"{kind}_{n}" for n in SIZES), 100)
        text += f"constexpr decltype(&sums_{SIZES[0]}) HALVING_{kind.upper()}[] = {{\n{names}}};\n"
    macros = "NETWORK", "S", "D", "C", "L", "U", "WIRES", "END"
    undefined = "".join(f"#undef {each}\n" for each in macros)
    return _TEXT.format(least=SIZES[0], most=SIZES[-1], networks=text, undefined=undefined)


def _function(name: str, network: Network, sign: int) -> str:
    used: dict[str, None] = {}
    steps = " ".join(_steps(network, "S" if sign > 0 else "D", used))
    body = textwrap.fill(f"WIRES({', '.join(used)}) {steps} END", 100)
    return f"NETWORK({name}) {{\n{body}\n}}\n"


def _steps(network: Network, pairing: str, used: dict[str, None]) -> Iterator[str]:
    """A wire is made when it is first needed, and joins its half after its last comparator."""
    left_alone = np.setdiff1d(range(len(network.pairs)), network.comparators)
    groups = [*network.comparators.tolist(), *left_alone[:, None].tolist()]
    last = {wire: step for step, wires in enumerate(groups) for wire in wires}
    names: dict[int, str] = {}
    for step, wires in enumerate(groups):
        for wire in wires:
            if wire not in names:
                names[wire] = next(name for name in _NAMES if name not in names.values())
                used[names[wire]] = None
                yield "{}({},{},{})".format(pairing, names[wire], *network.pairs[wire])
        if len(wires) == 2:
            yield f"C({names[wires[0]]},{names[wires[1]]})"
        for wire in wires:
            if last[wire] == step:
                yield f"{'L' if wire < network.low else 'U'}({names.pop(wire)})"


if __name__ == "__main__":
    HEADER.write_text(header())
