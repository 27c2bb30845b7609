"""A sampler's kernel against its replay in float64, and that against NumPy's own generator."""

import numpy as np
import pytest
from agreement import assert_agree, weighed
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_normal_sized, require_compiler
from users_samplers import SAMPLERS, ar1_by_steps, shuffled

from cpu_fallback.native import NativeBackend, instruction_sets
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.trace import trace
from quantab.model.drawn import in_a_kernel
from quantab.model.sampling import Samples

N = 7


def drawn_by(sampler, n=N):
    return in_a_kernel(Samples((sampler,), ((n,),)))


def replayed(sampler, replicates, n=N):
    return drawn_by(sampler, n).replayed(1, np.arange(replicates))[0].reshape(replicates, -1)


def in_its_kernel(sampler, replicates, n=N, backend=None):
    require_compiler()
    kernel = compiled_kernel([lambda x: x.reshape(len(x), -1)], *drawn_by(sampler, n))
    return (backend or NativeBackend()).values(kernel, 1, 0, replicates).T


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_kernel_draws_as_the_replay_and_has_numpys_moments(sampler):
    ours = in_its_kernel(sampler, 20_000).astype(float)
    np.testing.assert_allclose(ours[:200], replayed(sampler, 200), rtol=1e-4, atol=1e-4)
    theirs = sampler(np.random.default_rng(1), (20_000, N)).reshape(ours.shape)
    centre, scale = theirs.mean(axis=0), theirs.std(axis=0)
    columns, others = np.triu_indices(ours.shape[1])
    summaries = []
    for each in (ours, theirs):
        z = np.tanh(
            (each - centre) / scale / 2 + 0.2
        )  # bounded, so that the means are nearly normal
        summaries.append(np.hstack([z, z**3, z[:, columns] * z[:, others]]))
    assert_normal_sized(stats.ttest_ind(*summaries).statistic)


@pytest.mark.parametrize("instruction_set", instruction_sets())
def test_every_order_is_as_likely(instruction_set):
    x = in_its_kernel(shuffled, 48_000, 4, NativeBackend(instruction_set))
    np.testing.assert_array_equal(x[:99], replayed(shuffled, 99, 4))
    orders, times = np.unique(x, axis=0, return_counts=True)
    assert len(orders) == 24 and stats.chisquare(times).pvalue > 1e-4


def test_counts_are_scipys_quantiles_for_any_parameters():
    means = np.array([0, 1e-30, 0.01, 0.999, 1, 17.5, 300, 20_000])
    p = np.array([0, 1e-9, 0.02, 0.5, 0.5001, 0.97, 1, 0.3])
    trials = np.array([5, 100, 1000, 1, 2, 40, 7, 0])

    def sampler(rng, shape):
        return np.stack([rng.poisson(means, shape), rng.binomial(trials, p, shape)], axis=-1)

    ours, theirs = in_its_kernel(sampler, 3000, 8), replayed(sampler, 3000, 8)
    assert np.abs(ours - theirs).max() <= 1 and (ours != theirs).mean() < 1e-4


@given(st.lists(st.integers(0, 2**40), min_size=1, max_size=9))
def test_a_replicate_does_not_depend_on_those_beside_it(numbers):
    """Even when they are as many as the values in each."""

    def turned(rng, shape):
        return rng.random(shape[::-1]).T + ar1_by_steps(rng, shape)

    drawn = drawn_by(turned, 3)
    alone = [drawn.replayed(5, np.array([each]))[0][0] for each in numbers]
    np.testing.assert_array_equal(drawn.replayed(5, np.array(numbers))[0], alone)


def test_two_draws_of_one_law_are_two():
    def twice(rng, shape):
        return rng.normal(size=shape) - rng.normal(size=shape)

    _, x = assert_agree([weighed(lambda x: x)], *drawn_by(twice), replicates=2000)
    assert stats.kstest(x.ravel(), stats.norm(0, 2**0.5).cdf).pvalue > 1e-4


def test_the_turns_of_a_loop_that_draws_share_a_build():
    kernels = (
        compiled_kernel([weighed(lambda x: x)], *drawn_by(ar1_by_steps, n)) for n in (30, 90)
    )
    assert len({each.source for each in kernels}) == 1


def after_a_loop(rng, shape):
    x = rng.normal(size=shape)
    while (x < 0).any():
        x = np.where(x < 0, rng.normal(size=shape), x)
    return x + rng.normal(size=shape)


def as_many_as_chosen(rng, shape):
    x, wild = rng.normal(size=shape), rng.random(shape) < 0.1
    x[wild] = rng.normal(0, 9, wild.sum())
    return x


@pytest.mark.parametrize(
    ("sampler", "cause"),
    [
        (lambda rng, shape: rng.vonmises(0, 1, shape), r"rng.vonmises, at line \d+ of test_samp"),
        (lambda rng, shape: rng.gamma(1 + rng.random(shape)), "gamma law whose shape depends on"),
        (lambda rng, shape: rng.integers(2**30, size=shape), "a range of over 16,777,216"),
        (after_a_loop, "a draw after a loop or an if"),
        (as_many_as_chosen, "a draw whose size depends on the data"),
    ],
)
def test_what_cannot_be_followed_is_named(sampler, cause):
    with pytest.raises(Unfusable, match=cause):
        trace([], *drawn_by(sampler))
