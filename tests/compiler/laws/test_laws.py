"""SciPy's laws in kernels: the fits against closed forms, and the kernels against the fits."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats
from support import assert_normal_sized, generate, require_compiler, require_nvrtc

from cpu_fallback import draws
from cpu_fallback.native import NativeBackend, instruction_sets
from gpu_sim.cuda.launcher import cuda_backends
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal, law_of, scipy_laws
from scripts.measure.kernel_report import compile_kernel

GAPPED = stats.rv_histogram(([1, 0, 3, 2], [0.0, 1, 2, 3, 4]))
LISTED = stats.rv_discrete(values=([-0.1, 0.3, 7, 8], [0.2, 0.3, 0.5 - 1e-7, 1e-7]))
newer = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")


class Parabola(stats.rv_continuous):
    def _pdf(self, x):
        return 3 * x**2


class PoorQuantiles(stats.rv_continuous):
    def _cdf(self, x):
        return special.expit(x)

    def _ppf(self, p):
        return special.logit(p).round(3)


@pytest.fixture
def compiler():
    require_compiler()


def largest(x):
    return x.max(axis=1)


def smallest(x):
    return x.min(axis=1)


def assert_accurate(null, cdf, sf):
    """Feeds in words of every size. Allows a standard error of 1e10 samples of 1,000 values."""
    rng = np.random.default_rng(0)
    whole = np.append(2 ** rng.uniform(-1, 31, 4000), rng.uniform(0, 2**31, 4000)).astype(np.uint32)
    finer = rng.integers(2**32, size=len(whole), dtype=np.uint32)
    far = whole < 2**16
    p = (whole + np.where(far, finer / 2**32, 0.5)) / 2**32
    allowed = np.sqrt(p / 1e13)
    law = law_of(null)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(draws, "philox", lambda *_: [finer[far]])
        for side, tail in enumerate([cdf, sf]):
            patch.setattr(draws, "words_at", lambda *_, side=side: (2 * whole + side)[:, None])
            x = law.draw(0, np.arange(len(whole)), 1)[:, 0]
            step = 4 * np.spacing(np.abs(x)) if law.dtype is float else 0.5
            least, most = np.sort([tail(x - step), tail(x + step)], axis=0)
            assert (least - allowed <= p).all() and (p <= most + allowed).all()


@pytest.mark.parametrize(
    "null",
    [
        stats.cauchy,
        stats.t(5, 3, 2),
        stats.pareto(0.5),
        stats.lognorm(2),
        stats.uniform(-1, 3),
        stats.beta(0.5, 0.5),
        stats.gamma(0.3),
        stats.triang(0.3),
        stats.dweibull(3),
        stats.dgamma(0.5),
        stats.exponnorm(1.5),
        GAPPED,
    ],
)
def test_a_continuous_fit_is_accurate_in_both_tails(null):
    assert_accurate(null, null.cdf, null.sf)
    assert law_of(null).dtype is float


@pytest.mark.parametrize(
    "null",
    [
        stats.bernoulli(0.5),
        stats.binom(40, 0.3, loc=-5),
        stats.poisson(1e4),
        stats.geom(1e-3),
        stats.skellam(15, 8),
        stats.randint(-5, 10**6),
        stats.yulesimon(1.5),
    ],
)
def test_a_discrete_fit_is_accurate_in_both_tails(null):
    assert_accurate(null, lambda x: null.cdf(np.floor(x)), lambda x: null.sf(np.floor(x)))
    assert law_of(null).draw(1, np.arange(3), 2).dtype.kind == "i"


def test_zipfs_law_and_listed_values():
    def sf(x):
        return special.polygamma(1, np.floor(x) + 1) * 6 / np.pi**2

    assert_accurate(stats.zipf(2), lambda x: 1 - sf(x), sf)
    assert_accurate(LISTED, LISTED.cdf, LISTED.sf)
    assert set(law_of(LISTED(loc=1)).draw(1, np.arange(99), 2).ravel().round(9)) == {0.9, 1.3, 8}


def test_laws_with_only_a_density_or_with_poor_quantiles():
    assert_accurate(Parabola(a=0, b=1), lambda x: x**3, lambda x: 1 - x**3)
    assert_accurate(PoorQuantiles()(), special.expit, lambda x: special.expit(-x))
    cdf = special.ndtr  # the larger of two normal values is skew-normal
    assert_accurate(stats.skewnorm(1), lambda x: cdf(x) ** 2, lambda x: cdf(-x) * (1 + cdf(x)))


@newer
def test_laws_of_the_newer_kind():
    assert law_of(stats.Normal(mu=1, sigma=2)) == Normal(1, 2) == law_of(stats.norm(1, 2))
    for null, same in [
        (2 * stats.make_distribution(stats.gamma)(a=3) + 1, stats.gamma(3, 1, 2)),
        (stats.exp(stats.Normal()), stats.lognorm(1)),
        (stats.truncate(stats.Normal(), -1, 2), stats.truncnorm(-1, 2)),
        (stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=3)]), None),
    ]:
        same = same or stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3]))
        assert_accurate(null, same.cdf, same.sf)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0.3, 50), st.floats(0.3, 50))
def test_any_beta_law_is_accurate(a, b):
    null = stats.beta(a, b)
    assert_accurate(null, null.cdf, null.sf)


def test_nothing_is_drawn_in_a_gap():
    x = law_of(GAPPED).draw(1, np.arange(10**5), 10)
    assert not ((x > 1 + 1e-9) & (x < 2 - 1e-9)).any()


@pytest.mark.parametrize(
    ("null", "why"),
    [
        (lambda rng, shape: rng.random(shape), "not one of SciPy's univariate"),
        (stats.dirichlet([1, 2]), "not one of SciPy's univariate"),
        (stats.t, "shape parameters"),
        (stats.t([3, 4]), "arrays"),
        (stats.norm([0, 1]), "arrays"),
        (stats.norm(0, -1), "invalid"),
        (stats.pareto(0.1), "overflows float32"),
        (stats.gamma(0.01), "too near 0"),
        (stats.zipf(1.1), "overflows 64-bit"),
        (Parabola(a=0, b=2), "cannot be integrated"),
    ],
)
def test_what_cannot_be_drawn_says_why(null, why):
    with pytest.raises(Unfusable, match=why):
        law_of(null)


def test_a_slow_law_is_given_up(monkeypatch):
    monkeypatch.setattr(scipy_laws, "thread_time", iter(range(10**6)).__next__)
    with pytest.raises(Unfusable, match="too slow"):
        law_of(stats.t(7.125))


def test_a_fit_is_remembered_and_can_be_sent():
    law = law_of(stats.t(5))
    assert law is law_of(stats.t(5)) and law is not law_of(stats.t(6))
    assert np.array_equal(pickle.loads(pickle.dumps(law)).constants, law.constants)


def assert_draws_as_the_twin(backend, null, replicates, n):
    """At the first replicates, and at the extremes, which take a second word."""
    law, first = law_of(null), 2**32 - 9
    kernel = compiled_kernel([largest, lambda x: 4 * smallest(x)], [n], law)
    found = backend.values(kernel, 7, first, first + replicates)
    chosen = np.concatenate([np.arange(500), found.argmax(axis=1), found.argmin(axis=1)])
    x = law.draw(7, first + chosen, n, is_fine=False)
    np.testing.assert_allclose(found[:, chosen].T / [1, 4], np.sort(x)[:, [-1, 0]], 3e-7, 2e-8)


@pytest.mark.parametrize("instruction_set", instruction_sets())
@pytest.mark.parametrize("null", [stats.cauchy, GAPPED, stats.poisson(1e4), stats.zipf(2), LISTED])
def test_the_kernel_draws_as_the_twin(compiler, instruction_set, null):
    for n in (1, 101):
        assert_draws_as_the_twin(NativeBackend(instruction_set), null, 10**5, n)


@pytest.mark.parametrize("null", [stats.dweibull(3), stats.poisson(1e4)])
def test_the_gpus_ptx_draws_as_the_twin(null, two_cards):
    assert_draws_as_the_twin(*cuda_backends([0]), null, 20_000, 7)


@pytest.mark.parametrize("null", [stats.t(5), stats.poisson(3)])
def test_it_compiles_under_nvrtc(null):
    require_nvrtc()
    compiled = compile_kernel(compiled_kernel([largest], [20], law_of(null)), 86)
    assert compiled.spilled_bytes == 0 and ".f64" not in compiled.ptx


def test_continuous_laws_share_a_build():
    laws = map(law_of, [stats.t(5), stats.uniform, GAPPED])
    assert len({compiled_kernel([largest], [5], law).source for law in laws}) == 1


@pytest.mark.parametrize(
    ("function", "null"),
    [
        (largest, stats.cauchy()),
        (smallest, stats.cauchy()),
        (largest, stats.pareto(0.5)),
        (largest, stats.uniform(-1, 1)),
        (smallest, stats.uniform()),
        (smallest, stats.beta(0.5, 0.5)),
        (smallest, stats.gamma(0.3)),
    ],
)
def test_every_row_of_an_extremes_table(compiler, function, null):
    rows = generate(function, name="extreme", null=null, n=10, replicates=3e6, fused=True)
    p = rows["p"].to_numpy()
    if function is largest:
        truth = null.isf(-np.expm1(np.log(p) / 10))
    else:
        truth = null.ppf(-np.expm1(np.log1p(-p) / 10))
    assert p.min() < 1e-4
    assert_normal_sized((rows["quantile"] - truth) / rows["std_error"])


def test_a_sum_of_poisson_counts_is_poisson(compiler):
    job = {"name": "total", "null": stats.poisson(3), "n": 6, "replicates": 1e6, "fused": True}
    rows, total = generate(lambda x: x.sum(axis=1), **job), stats.poisson(18)
    rows = rows.query("p < 1")  # the greatest value seen has no standard error
    p, quantile = rows["p"], rows["quantile"]
    off = np.clip(p, total.cdf(quantile - 1), total.cdf(quantile)) - p
    assert (quantile % 1 == 0).all()
    assert_normal_sized(off / np.sqrt(p * (1 - p) / 1e6))
