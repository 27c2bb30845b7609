"""Seeded random programs with views, writes, loops and masks, as kernels and in NumPy."""

import numpy as np
import pytest
from agreement import assert_agree, refusal_of

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.trace import trace

STEPS, PROGRAMS = 9, 12


def rows(a):
    return np.arange(len(a))


def recursion(a, b):
    for t in range(1, a.shape[1]):
        a[:, t] = 0.5 * a[:, t - 1] + np.tanh(b[:, t % b.shape[1]])


def prefixes(a, b):
    for t in range(a.shape[1]):
        a[:, t] -= a[:, :t].sum(axis=1) / (t + 1) + b[:, 0] / 4


def row_by_row(a, b):
    for ours, theirs in zip(a, b, strict=True):
        first = ours[0]
        first += 1  # a scalar, so this changes nothing else
        ours[-1] = first * np.tanh(theirs.max())


def through_a_reshaping(a, b):
    turned = a.reshape(len(a), 1, -1)[:, 0]
    turned += 1


def swap(a, b):
    a[:, 0], b[:, -1] = b[:, -1].copy(), a[:, 0]


MAKERS = [
    lambda a, b: a[:, ::-1],
    lambda a, b: a[:, a.shape[1] // 3 :],
    lambda a, b: a[:, ::2],
    lambda a, b: a.T.T,
    lambda a, b: a[:, [0, -1, 0]],
    lambda a, b: a.copy(),
    lambda a, b: np.asarray(a),
    lambda a, b: np.array(a),
    lambda a, b: a.astype(float, copy=False),
    lambda a, b: np.flip(a, 1),
    lambda a, b: np.roll(a, 1, 1),
    lambda a, b: np.array_split(a, 2, axis=1)[0],
    lambda a, b: np.einsum("ij->ij", a),
    lambda a, b: np.clip(a, -9, None) ** 1,
    lambda a, b: a - b.mean(axis=1, keepdims=True),
    lambda a, b: np.hstack([a, b])[:, -12:],
    lambda a, b: np.zeros((len(a), 3)) + 0.5,
    lambda a, b: np.cumsum(a, axis=1) / a.shape[1],
    lambda a, b: np.diff(a, axis=1, prepend=0),
    lambda a, b: np.stack([a[:, : t + 1].max(axis=1) for t in range(a.shape[1])], axis=1),
    lambda a, b: a.ravel().reshape(a.shape),
]
WRITERS = [
    lambda a, b: a.__iadd__(np.tanh(b[:, :1])),
    lambda a, b: a.__setitem__((slice(None), 0), b[:, -1] - 1),
    lambda a, b: a.__setitem__(..., a[:, ::-1]),
    lambda a, b: a.__setitem__((slice(None), slice(1, None)), a[:, :-1]),
    lambda a, b: a.__setitem__(a > 0.37, 0.37),
    lambda a, b: a.__setitem__((rows(a), (b[:, 0] > 0.123) * -1), 0.77),
    lambda a, b: a.sort(axis=1),
    lambda a, b: np.multiply(a, np.cos(b[:, -1:]), out=a),
    *(recursion, prefixes, row_by_row, through_a_reshaping, swap),
]


def random_program(rng):
    plan = [(rng.random() < 0.5, *rng.integers(1000, size=3).tolist()) for _ in range(STEPS)]

    def program(x):
        arrays = [x]
        for writes, which, first, second in plan:
            a, b = arrays[first % len(arrays)], arrays[second % len(arrays)]
            if writes:
                WRITERS[which % len(WRITERS)](a, b)
            else:
                arrays.append(MAKERS[which % len(MAKERS)](a, b))
        return sum(a @ np.cos(k + np.arange(a.shape[1])) for k, a in enumerate(arrays))

    return program


def is_fused(program, n):
    try:
        trace([program], [n])
    except Unfusable as why:
        assert "may or may not be a view" in str(why)
        return False
    return True


def assert_programs_agree(seed, n):
    rng = np.random.default_rng(seed)
    programs = [random_program(rng) for _ in range(PROGRAMS)]
    fused = [each for each in programs if is_fused(each, n)]
    assert len(fused) > PROGRAMS // 2
    assert_agree(fused, [n], replicates=30)


@pytest.mark.parametrize("n", [3, 7, 20])
def test_random_programs_agree_with_numpy(n):
    assert_programs_agree(seed=n, n=n)


def test_a_write_that_depends_on_the_layout_is_refused():
    def flattened(x):
        y = x.reshape(-1, 2, 3) + 1
        y.reshape(len(x), -1)[:, 0] = 0
        return y.sum(axis=(1, 2))

    assert "may or may not be a view" in refusal_of(flattened, n=6)


@pytest.mark.parametrize("d", [2, 3, 4, 7])
def test_an_array_may_have_as_many_rows_as_there_are_stand_ins(d):
    def partly_filled(x):
        table = np.zeros((d, len(x)))
        table[1] = x[:, 0]
        return table.max(axis=0)

    def scratch(row):
        y = np.ones(d) * 2
        y[1] = y[0] * row[2]
        return y.sum()

    assert_agree([partly_filled, lambda x: [scratch(row) for row in x]], [3])
