"""Estimators' measures against closed forms, and their errors over many seeds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats
from support import assert_normal_sized, require_compiler, z_limit

import quantab
from quantab import QuantabError, QuantabWarning
from quantab.engine.jobs import Job

NORMAL = stats.norm()


def s(x):
    return x.std(axis=1, ddof=1)


def c4(n):
    return np.sqrt(2 / (n - 1)) * np.exp(special.gammaln(n / 2) - special.gammaln((n - 1) / 2))


def measures_of_s(n):
    return np.array([c4(n), np.sqrt(1 - c4(n) ** 2), c4(n) - 1, np.sqrt(2 - 2 * c4(n))])


def assert_near(rows, truth):
    assert_normal_sized((rows["value"] - truth) / rows["std_error"])


def test_the_biases_of_the_mad_and_of_shamos_s_estimator():
    """Those of Park, Kim and Wang (2022), from 1e7 replicates, as Perfolizer lists them."""
    require_compiler()

    def scales(x):
        i, j = np.triu_indices(x.shape[1], 1)
        mad = stats.median_abs_deviation(x, axis=1, scale="normal")
        shamos = np.median(abs(x[:, i] - x[:, j]), axis=1) / (2**0.5 * stats.norm.ppf(0.75))
        return {"mad": mad, "shamos": shamos}

    rows = quantab.simulate(scales, data=NORMAL, n=[3, 4, 10, 20], truth=1, replicates=2e6)
    printed = [-0.3275897, -0.2648275, -0.0874503, -0.0408248]
    printed += [0.2989400, 0.1582782, 0.0476839, 0.0220155]
    bias = rows[rows["measure"] == "bias"]
    assert_normal_sized((bias["value"] - printed) / (bias["std_error"] * np.sqrt(1 + 2e6 / 1e7)))


def test_the_error_of_an_sd_whose_fourth_moment_does_not_exist():
    job = {"data": stats.t(3), "n": 1, "fused": False}
    rows = pd.concat(quantab.simulate(lambda x: x[:, 0], seed=k, **job) for k in range(100))
    z = (rows["value"] - 3**0.5)[1] / rows["std_error"][1]
    assert (abs(z) > 2).sum() <= stats.binom(100, 0.05).isf(1e-4) and abs(z).max() < z_limit(100)


@pytest.mark.parametrize("fused", [False, True])
def test_c4_d2_and_d3(fused):
    require_compiler()
    estimators = {"s": s, "range": lambda x: np.ptp(x, axis=1)}
    job = {"data": NORMAL, "n": [2, 5], "truth": {"s": 1}, "replicates": 2e5, "fused": fused}
    rows = quantab.simulate(estimators, **job)
    assert list(rows) == [
        "statistic",
        "n",
        "measure",
        "value",
        "std_error",
        "replicates",
        "failures",
    ]
    of_ranges = [2 / np.sqrt(np.pi), np.sqrt(2 - 4 / np.pi), 2.32593, 0.86408]  # d2 and d3
    assert_near(rows, np.hstack([measures_of_s(2), measures_of_s(5), of_ranges]))


def test_the_errors_are_the_right_size_over_many_seeds():
    job = {"data": NORMAL, "n": 3, "truth": 1, "replicates": 2000, "threads": 1}
    runs = [quantab.simulate(s, seed=seed, **job) for seed in range(200)]
    z = np.array([(each["value"] - measures_of_s(3)) / each["std_error"] for each in runs])
    assert (abs(np.sqrt((z**2).mean(axis=0)) - 1) < z_limit(4) / np.sqrt(2 * 200)).all()


def test_kendalls_bias_from_a_sampler_whose_index_is_the_truth():
    def ar1(rng, shape, rho):
        noise = rng.standard_normal(shape)
        noise[:, 0] /= np.sqrt(1 - rho**2)
        return signal.lfilter([1], [1, -rho], noise, axis=1)

    def slope(y):
        x, y = (each - each.mean(axis=1, keepdims=True) for each in (y[:, :-1], y[:, 1:]))
        return (x * y).sum(axis=1) / (x * x).sum(axis=1)

    rows = quantab.simulate(slope, data=ar1, rho=[0, 0.5], n=200, truth="rho").query(
        "measure == 'bias'"
    )
    assert_near(rows, -(1 + 3 * rows["rho"]) / 200)  # whose next term is a tenth of an error


def test_a_dict_gives_bare_keys_and_truths_may_be_functions():
    def ends(x):
        return {"least": x.min(axis=1), "above": x.max(axis=1) > 0.9}

    truth = {"least": lambda n: 1 / (n + 1), "above": lambda n: 1 - 0.9**n}
    rows = quantab.simulate(ends, data=stats.uniform(), n=[3, 8], truth=truth)
    assert list(rows["statistic"].unique()) == ["least", "above"]
    assert_near(rows.query("measure == 'bias'"), 0)


@pytest.mark.parametrize("backend", ["numpy", "native"])
def test_failures_are_counted(backend):
    require_compiler()
    with pytest.warns(QuantabWarning, match="column failures"):
        rows = quantab.simulate(lambda x: np.sqrt(x[:, 0]) ** 2, data=NORMAL, n=1, backend=backend)
    assert_normal_sized((rows["failures"] - 5000) / 50)
    assert_near(rows, [stats.halfnorm.mean(), stats.halfnorm.std()])


def test_a_measure_that_may_not_exist_has_no_finite_error():
    with pytest.warns(QuantabWarning, match="may not exist"):
        rows = quantab.simulate(lambda x: x[:, 0], data=stats.t, df=[1, 2, 9], n=1, replicates=1e5)
    assert np.isinf(rows["std_error"]).tolist() == [True, True, False, True, False, False]


@pytest.mark.parametrize("scale", [1e-200, 1e-90, 1e90, 1e200])
def test_any_scale_has_its_errors(scale):
    rows = quantab.simulate(lambda x: x[:, 0], data=stats.norm(0, scale), n=1, truth=0)
    assert_near(rows, np.array([0, 1, 0, 1]) * scale)
    assert (rows["std_error"] / scale).tolist() == pytest.approx([0.01, 0.00707] * 2, rel=0.1)


def test_an_event_that_was_never_seen_is_not_ruled_out():
    rows = quantab.simulate(lambda x: x[:, 0] > 6, data=NORMAL, n=1)
    assert rows["value"][0] == 0 and rows["std_error"][0] == pytest.approx(2**0.5 / 1e4, rel=0.01)


@pytest.mark.parametrize(
    "function", [lambda x: x[:, 0] + 100 * (x[:, 1] > 2.3), lambda x: x[:, 0] ** 2]
)
def test_a_rare_far_mode_and_skew_are_not_heavy_tails(function):
    assert np.isfinite(quantab.simulate(function, data=NORMAL, n=2)["std_error"]).all()


def test_a_setting_that_always_fails_leaves_the_others():
    with pytest.warns(QuantabWarning, match=r"lambda\(n=1\) gave no finite value in 10,000 of"):
        rows = quantab.simulate(lambda x: x[:, 0] / (x.shape[1] - 1), data=NORMAL, n=[1, 2])
    assert rows["value"].isna().tolist() == [True, True, False, False]


def test_it_runs_to_a_standard_error_and_carries_on(monkeypatch):
    job = {"data": NORMAL, "n": 4, "out": "out", "fused": False}
    first = quantab.simulate(s, std_error=0.001, **job)
    assert 0.0008 < first["std_error"].max() <= 0.001
    spans, count = [], Job.count
    monkeypatch.setattr(Job, "count", lambda *a: spans.append(a[3] - a[2]) or count(*a))
    longer = quantab.simulate(s, replicates=3e5, **job)
    assert sum(spans) == 3e5 - first["replicates"][0]
    assert longer.equals(quantab.simulate(s, replicates=3e5, **job | {"out": None}))
    stored = [pd.read_parquet(each) for each in Path("out").glob("*.parquet")]
    assert len(stored) == 2 and any(each.equals(longer) for each in stored)


def test_a_card_gives_the_cpus_rows(two_cards):
    job = {"data": stats.expon(), "n": 5, "truth": 1, "replicates": 20_000}
    on_card, on_cpu = (quantab.simulate(s, backend=each, **job) for each in ("cuda", "native"))
    pd.testing.assert_frame_equal(on_card, on_cpu, rtol=1e-4)


@pytest.mark.parametrize(
    ("estimators", "options", "message"),
    [
        (s, {"n": None}, "needs n"),
        (s, {"truth": "sigma"}, "truth needs sigma"),
        (s, {"truth": {"t": 1}}, "truth names 't'"),
        (s, {"truth": np.nan}, "truth"),
        (s, {"lags": 2}, "lags is not an option here"),
        ([s], {}, "a dict of functions"),
        (lambda x: x[:, 0] * np.nan, {}, "no finite value"),
        ({"sound": s, "mixed": lambda x: x[:, 0] / x.std()}, {}, "^mixed .* other rows"),
    ],
)
def test_bad_input_is_named(estimators, options, message):
    with pytest.raises(QuantabError, match=message):
        quantab.simulate(estimators, **{"data": NORMAL, "n": 5} | options)
