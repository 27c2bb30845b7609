"""Replicates that depend on each other, or not on the seed, are refused."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from support import assert_normal_sized, generate

import quantab
from quantab import QuantabError
from quantab.model.mixing import refuse_dependent_rows
from quantab.model.sampling import Samples

JOB = {"null": stats.norm(), "n": 8, "replicates": 2000}
STUDY = JOB | {"shift": 0, "alternative": "greater"}


def grubbs(x):
    return np.abs(x - x.mean(axis=1, keepdims=True)).max(axis=1) / x.std(axis=1)


def huber(x):
    """Stops for all rows at once, so each depends a little on the others."""
    centre, step = np.median(x, axis=1), np.inf
    while np.abs(step).max() > 1e-4:
        step = np.clip(x - centre[:, None], -1.5, 1.5).mean(axis=1)
        centre = centre + step
    return centre


MIXING = [
    lambda x: np.sqrt(8) * x.mean(axis=1) / x.std(ddof=1),
    lambda x: np.sqrt(len(x)) * x.mean(axis=1),
    lambda x: (np.abs(x) > 2.5 * x.std()).sum(axis=1),
    lambda x: (x - x.mean()).max(axis=1),
    lambda x: np.sort(x, axis=0)[:, 0],
    lambda x: {"sound": x[:, 0], "mixed": (x[:, 0] - x[:, 0].mean()) / x[:, 0].std()},
]
OWN_GENERATOR = np.random.default_rng(2)
RANDOM = [
    lambda x: x.mean(axis=1) + np.random.normal(size=len(x)),  # noqa: NPY002
    lambda x: (x > 0).sum(axis=1) + OWN_GENERATOR.integers(2, size=len(x)),
    lambda x: (x + np.random.default_rng(1).normal(size=x.shape)).max(axis=1),
]


@pytest.mark.parametrize(
    ("function", "cause"),
    [(each, "other rows") for each in MIXING] + [(each, "random numbers") for each in RANDOM],
)
def test_a_function_whose_rows_are_not_their_own_is_refused(function, cause):
    for fused in (None, True, False):
        with pytest.raises(QuantabError, match=cause):
            generate(function, name="mine", fused=fused, out="out", **JOB)
    with pytest.raises(QuantabError, match=f"^mine.* {cause}"):
        quantab.power({"mine": function}, **STUDY)
    assert not list(Path("out").rglob("*.parquet"))


@pytest.mark.parametrize("function", [grubbs, huber, lambda x: (x > 2).sum(axis=1)])
def test_a_sound_function_is_not(function):
    assert len(generate(function, name="mine", fused=False, **JOB))
    assert len(quantab.power({"mine": function}, **STUDY))


def test_mixing_at_one_index_alone_is_refused():
    def shrunk(x, weight):
        return x[:, 0] - weight * x.mean()

    with pytest.raises(QuantabError, match="other rows"):
        generate(shrunk, name="mine", weight=[0, 1], fused=False, **JOB)


def test_two_samples_are_tried_together():
    with pytest.raises(QuantabError, match="other rows"):
        quantab.power(lambda x, y: x.mean(axis=1) - y.mean(), n2=5, **STUDY)


def test_random_numbers_can_come_as_a_further_sample():
    options = {"null": [stats.bernoulli(0.5), stats.uniform()], "n1": 1, "n2": 1, "n": None}
    rows = generate(lambda x, u: x[:, 0] + u[:, 0], name="mine", **JOB | options)
    assert_normal_sized((rows["quantile"] - 2 * rows["p"]) / rows["std_error"])


@pytest.mark.parametrize(
    "sampler",
    [
        lambda rng, shape: rng.standard_normal(shape).cumsum(axis=0),
        lambda rng, shape: signal.lfilter([1], [1, -0.2], rng.standard_normal(shape), axis=0),
        lambda rng, shape: rng.standard_normal(shape) + rng.normal(size=shape[0])[0],
        lambda rng, shape: np.random.default_rng(0).standard_normal(shape),
    ],
)
def test_a_sampler_whose_rows_depend_on_each_other_is_refused(sampler):
    with pytest.raises(QuantabError, match="the law g"):
        generate(grubbs, name="mine", **JOB | {"null": sampler})
    with pytest.raises(QuantabError, match="the law g"):
        quantab.power(grubbs, alternative="greater", against=sampler, **JOB)


@given(st.integers(1, 300), st.floats(-1, 1), st.floats(0, 1), st.integers(0, 999))
def test_a_sampler_with_any_dependence_within_rows_passes(n, rho, zeros, skipped):
    def sampler(rng, shape):
        rng.random(skipped)
        series = signal.lfilter([1], [1, -rho], rng.standard_t(2, shape[::-1]).T, axis=1)
        return series * rng.exponential(size=(shape[0], 1)) * (rng.random(shape) > zeros)

    assert refuse_dependent_rows(Samples((sampler,), ((n,),))) is None


def test_rows_that_are_seldom_mixed_are_refused():
    def filled(x):
        return np.where(x[:, 0] > 3.5, x.max(), x[:, 1])

    with pytest.raises(QuantabError, match="depends on the other rows"):
        generate(filled, name="mine", **JOB)
