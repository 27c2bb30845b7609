"""Loops that end on a test of the data. Most find the root of the mean of tanh(x - m)."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from agreement import assert_agree, refusal_of

from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal


def step(x, m):
    return np.tanh(x - m[..., None]).mean(axis=-1)


def with_a_break(x):
    m = np.zeros(len(x))
    for _ in range(1000):
        m += (change := step(x, m))
        if np.abs(change).max() < 1e-12:  # which float32 never reaches
            break
    return m


def with_a_while(x):
    m, old = x.mean(axis=1), np.inf
    while np.any(np.abs(m - old) > 1e-9):
        old, m = m, m + step(x, m)
    return m + np.tanh(x - m[:, None]).std(axis=1)


def with_two_conditions_and_a_count(x):
    m, other, turns, change, rest = x[:, 0], x[:, 1], 0, np.ones(1), np.ones(1)
    while (abs(change).max() > 1e-8 or abs(rest).max() > 1e-8) and turns < 150:
        change, rest = step(x, m), step(x / 2, other)
        m, other, turns = m + change, other + rest, turns + 1
    return m - other


def with_an_else(x):
    fit = SimpleNamespace(values=[np.median(x, axis=1)])
    for _ in range(80):
        new = fit.values[0] + step(x, fit.values[0])
        if np.allclose(new, fit.values[0], rtol=0, atol=1e-8):
            break
        fit.values[0] = new
    else:
        raise RuntimeError("no convergence")
    return fit.values[0]


def with_the_active_rows(x):
    m, active = np.zeros(len(x)), np.ones(len(x), bool)
    while active.any():
        change = np.tanh(x[active] - m[active, None]).mean(axis=1)
        m[active] += change
        active[active] = np.abs(change) > 1e-11
    return m


def of_one(row):
    if not np.isfinite(row).all():
        raise ValueError("not finite")
    m = 0.0
    for _ in range(100):
        change = float(np.tanh(row - m).mean())
        m += change
        if abs(change) < 1e-10 and m < 100:
            return m
    return np.nan


def halvings(row):
    size, count = abs(row[0]) * 100, 0 * row[0]
    while size > 1:
        size, count = size / 2, count + 1
    return count + size


def test_each_replicate_leaves_for_itself():
    functions = [with_a_break, with_a_while, with_two_conditions_and_a_count, with_an_else]
    of_rows = of_one, halvings, gives_its_turn
    by_rows = [lambda x, f=f: np.array([f(row) for row in x]) for f in of_rows]
    assert_agree([*functions, with_the_active_rows, *by_rows], [9])


@pytest.mark.parametrize(("centre", "scale"), [(0, 0.01), (50_000, 10_000)])
def test_convergence_is_judged_on_the_samples_scale(centre, scale):
    def spatial_median(x):
        points = x.reshape(len(x), -1, 2)
        m = points.mean(axis=1)
        for _ in range(5000):
            weights = (
                1 / np.sqrt(((points - m[:, None]) ** 2).sum(2) + (0.1 * scale) ** 2)[..., None]
            )
            old, m = m, (weights * points).sum(1) / weights.sum(1)
            if np.abs(m - old).max() < 1e-9:
                break
        return (m[:, 0] - centre) / scale

    assert_agree([spatial_median], [60], Normal(centre, scale))


def test_one_build_serves_every_n():
    assert len({compiled_kernel([with_a_break], [n], Normal()).source for n in (5, 1000)}) == 1


def test_a_replicate_that_does_not_converge_has_no_value():
    def squaring(x):
        a = abs(x[:, 0])
        for _ in range(40):
            a = np.minimum(a * a, 9)
            if a.max() < 1e-6:
                break
        return x[:, 1]

    (found,), drawn = assert_agree([squaring], [2], compare=False)
    np.testing.assert_array_equal(np.isnan(found), abs(drawn[:, 0]) > 1)


def counts_its_turns(x):
    m = x[:, 0]
    for turn in range(50):  # noqa: B007
        m = m / 2
        if abs(m).max() < 1e-3:
            break
    return m + turn


def gives_its_turn(row):
    for turn, value in enumerate(row):
        if value > 1:
            return turn
    return len(row)


def keeps_its_state_elsewhere(row):
    m, steps = row[0], itertools.count(2)
    while abs(m) > 0.05:
        m = m / next(steps)
    return m


def test_a_loop_whose_state_is_kept_elsewhere_is_traced_turn_by_turn():
    assert_agree([lambda x: np.array([keeps_its_state_elsewhere(row) for row in x])], [2])


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (counts_its_turns, "is axis=1 missing"),
        (lambda x: (x - x.mean()).sum(1), "is axis=1 missing"),
    ],
)
def test_what_a_replicate_cannot_do_alone_is_refused(function, reason):
    assert reason in refusal_of(function)
