"""Samplers, and statistics that take a generator, through the whole engine."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_normal_sized, generate, require_compiler, z_between
from users_samplers import ar1, contaminated

import quantab
from cpu_fallback.native import instruction_sets
from quantab.engine.scheduling.pacing import Pace

NORMAL = stats.norm()
BOTH_WAYS = pytest.mark.parametrize("fused", [False, True])


@pytest.fixture(autouse=True)
def with_a_compiler():
    require_compiler()


def means(estimators, **options):
    rows = quantab.simulate(estimators, **{"data": NORMAL, "n": 5} | options)
    return rows[rows["measure"] == "mean"]


def assert_near(rows, truth):
    assert_normal_sized((rows["value"] - truth) / rows["std_error"])


def bootstrap_variance(x, rng, resamples=20):
    n = x.shape[1]
    places = rng.integers(n, size=(len(x), resamples, n))
    return np.take_along_axis(x[:, None, :], places, axis=2).mean(axis=2).var(axis=1, ddof=1)


def with_shared_places(x, rng):
    return x[:, rng.integers(0, x.shape[1], (20, x.shape[1]))].mean(axis=2).var(axis=1, ddof=1)


def of_one_sample(x, rng):
    return rng.choice(x, (20, len(x))).mean(axis=1).var(ddof=1)


@BOTH_WAYS
@pytest.mark.parametrize("function", [bootstrap_variance, with_shared_places, of_one_sample])
def test_an_inner_bootstrap(function, fused):
    replicates = 2e5 if fused else 4000
    rows = means(
        function, vectorized=function is not of_one_sample, fused=fused, replicates=replicates
    )
    assert_near(rows, 4 / 25)


@BOTH_WAYS
def test_the_streams_are_independent(fused):
    """Those of two samples, of a statistic, and of two draws by each, all of one law and size."""

    def sampler(rng, shape):
        return np.stack([rng.normal(size=shape), rng.normal(size=shape)], axis=-1)

    def products(x, y, rng):
        own = [rng.normal(size=(len(x), 4)) for _ in range(2)]
        z = np.hstack([x[..., 0], x[..., 1], y, *own])
        first, second = np.triu_indices(20, 1)
        return z[:, first] * z[:, second]

    sizes = {"n": None, "n1": 4, "n2": 4}
    rows = means(products, data=[sampler, NORMAL], along="pair", fused=fused, **sizes)
    assert len(rows) == 190
    assert_near(rows, 0)


@BOTH_WAYS
def test_one_number_for_a_whole_batch_is_drawn_again_for_each_replicate(fused):
    def randomised(x, rng):
        return 0 * x[:, 0] + rng.random()

    rows = quantab.simulate(randomised, data=NORMAL, n=2, replicates=4000, fused=fused)
    assert_near(rows, [1 / 2, 12**-0.5])


@BOTH_WAYS
def test_one_sampler_draws_each_sample_by_itself(fused):
    def walk(rng, shape):
        return rng.normal(size=shape).cumsum(axis=1)

    rows = means(lambda x, y: y[:, 0] ** 2, data=walk, n=None, n1=9, n2=9, fused=fused)
    assert_near(rows, 1)


def test_a_sampler_may_seldom_act_on_one_number():
    def seldom(rng, shape):
        x = rng.vonmises(0, 1, shape)
        return x + 5 if rng.random() < 0.05 else x

    assert_near(means(lambda x: x[:, 0], data={"a": seldom, "b": stats.norm(0.25)}), 0.25)


def test_a_law_with_an_argument_called_alpha_is_warned_of():
    with pytest.warns(quantab.QuantabWarning, match="alpha is power's own option"):
        quantab.power(
            "student_t",
            errors=lambda rng, shape, alpha=1: rng.normal(0, alpha, shape),
            alpha=0.2,
            shift=0,
            n=5,
        )


def test_the_errors_are_honest_over_seeds():
    """They would not be, if replicates shared their draws."""

    def noisy(x, rng):
        return x.mean(axis=1) + rng.uniform(-2, 2, len(x))

    job = {"data": ar1, "rho": 0.5, "replicates": 500}
    rows = pd.concat(means(noisy, seed=seed, **job) for seed in range(150))
    squares = ((rows["value"] / rows["std_error"]) ** 2).sum()
    assert 5e-5 < stats.chi2(150).cdf(squares) < 1 - 5e-5


@BOTH_WAYS
def test_no_result_depends_on_the_chunks(fused, monkeypatch):
    job = {"data": contaminated, "replicates": 12_000, "fused": fused}
    whole = means(bootstrap_variance, **job)
    monkeypatch.setattr(Pace, "size", lambda *_: 1001)
    pd.testing.assert_frame_equal(means(bootstrap_variance, threads=2, **job), whole, rtol=0)
    assert not means(bootstrap_variance, seed=2, **job).equals(whole)


def test_a_fused_result_is_the_same_on_every_back_end(two_cards, monkeypatch):
    job = partial(means, bootstrap_variance, data=ar1, n=30, replicates=500, fused=True)
    on_a_card = job(backend="cuda")
    for each in instruction_sets():
        monkeypatch.setenv("QUANTAB_INSTRUCTION_SET", each)
        pd.testing.assert_frame_equal(job(backend="native"), on_a_card, rtol=1e-5)


def test_a_small_study_in_numpy_sees_the_kernels_samples():
    job = partial(means, lambda x: x.var(axis=1), data=ar1, rho=[0, 0.9], replicates=1000)
    pd.testing.assert_frame_equal(job(fused=False), job(fused=True), rtol=1e-5)


def test_a_sampler_makes_the_table_of_its_law():
    def sampler(rng, shape, df):
        return rng.standard_normal(shape) / np.sqrt(rng.chisquare(df, shape) / df)

    job = partial(
        generate, lambda x: x.max(axis=1), name="top", n=6, df=4, replicates=2e5, fused=True
    )
    assert_normal_sized(z_between(job(null=sampler), job(null=stats.t), ["n"]))


def test_power_under_dependent_data_has_its_closed_form():
    def z(x):
        return x.sum(axis=1) / np.sqrt(x.shape[1])

    job = {"n": 20, "alternative": "greater", "critical": 1.645, "replicates": 1e5}
    rows = quantab.power(z, against=ar1, rho=[0, 0.5], fused=True, **job)
    spreads = [np.linalg.norm(np.cumsum(rho ** np.arange(20))) / 20**0.5 for rho in (0, 0.5)]
    assert_normal_sized((rows["power"] - stats.norm.sf(1.645, 0, spreads)) / rows["std_error"])


@BOTH_WAYS
def test_a_randomised_test_has_its_level(fused):
    def sign_test(x, rng):
        count = (x > 0).sum(axis=1)
        return (count == 5) | ((count == 4) & (rng.random(len(x)) < 0.12))

    rows = quantab.power(
        sign_test,
        errors=NORMAL,
        shift=0,
        n=5,
        critical=1,
        alternative="greater",
        fused=fused,
        replicates=1e5,
    )
    assert_normal_sized((rows["power"] - 0.05) / rows["std_error"])


def test_another_method_runs_unfused_with_a_notice(caplog):
    def circular(x, rng):
        return x[:, 0] + np.cos(rng.vonmises(0, 1, len(x)))

    rows = generate(
        circular,
        name="c",
        null=lambda rng, shape: rng.logseries(0.5, shape),
        n=2,
        replicates=1000,
    )
    assert "because of rng.logseries, at line" in caplog.text and not rows["fused"].any()


def test_scipys_iqr_keeps_its_own_rng():
    assert_near(means(stats.iqr, data=stats.uniform()), 1 / 3)


@pytest.mark.parametrize(
    ("function", "data", "message"),
    [
        (lambda x, rng: rng.permutation(x)[:, 0], NORMAL, "shuffles or chooses among its rows"),
        (
            lambda x, rng: x[:, 0] / x.std() + rng.random(len(x)),
            NORMAL,
            "depends on the other rows",
        ),
        (of_one_sample, NORMAL, "looks written for one sample"),
        (lambda x: x[:, 0], lambda rng, shape: rng.permutation(np.ones(shape)), "the law shuffles"),
        (lambda x: x[:, 0], lambda rng, shape: rng.normal(0, -1, shape), "scale < 0"),
        (lambda x: x[:, 0] + np.random.rand(len(x)), NORMAL, "an argument called rng"),  # noqa: NPY002
    ],
)
def test_mistakes(function, data, message):
    with pytest.raises(ValueError, match=message):
        means(function, data=data, fused=True)


def test_on_the_command_line(cli):
    Path("m.py").write_text(
        "def shifted(rng, shape, mu):\n    return rng.normal(mu, 1, shape)\n"
        "def broken(rng, shape):\n    return 1 / 0\n"
        "def mean(x):\n    return x.mean(axis=1)\n"
    )
    out = cli("simulate m.py:mean --data m.py:shifted --set mu=3 --n 4 --format csv").out
    assert abs(float(out.splitlines()[1].split(",")[4]) - 3) < 4 * 0.005
    refused = cli("generate m.py:mean --null m.py:broken --n 4")
    assert refused.status and "m.py, line 4: ZeroDivisionError" in refused.err
