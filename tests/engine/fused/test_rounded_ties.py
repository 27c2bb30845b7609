"""What float32 alone makes, be it a tie or an overflow, never reaches a table."""

import numpy as np
import pytest
from scipy import special, stats
from support import assert_normal_sized, assert_rate, generate, require_compiler

from quantab import QuantabError
from quantab.compiler.laws import law_of
from quantab.engine.fused import trust

JOB = {"name": "mine", "null": stats.uniform()}


def spacings(x):
    return np.diff(np.sort(x, axis=1), axis=1)


@pytest.mark.parametrize("law", [stats.uniform(), stats.norm(), stats.expon(), stats.t(3)])
def test_the_hosts_samples_have_the_small_spacings_of_a_continuous_law(law):
    n = 2**15
    gaps = spacings(law.cdf(law_of(law).draw(1, np.arange(40), n))).ravel()
    for gap in (1e-9, 1e-8, 3e-8):
        assert_rate(gaps < gap, 1 - (1 - gap) ** n)


@pytest.mark.parametrize(("n", "replicates"), [(100, 3e5), (10, 2e7)])
def test_the_least_spacing_has_no_atoms(n, replicates):
    rows = generate(lambda x: -np.log(spacings(x).min(axis=1)), n=n, replicates=replicates, **JOB)
    truth = -np.log((1 - rows["p"] ** (1 / n)) / (n - 1))
    assert "mass" not in rows and rows["p"].max() >= 0.9995
    assert_normal_sized((rows["quantile"] - truth) / rows["std_error"])


def test_a_kernel_whose_values_lie_on_steps_is_not_trusted_with_a_long_run(monkeypatch):
    require_compiler()
    monkeypatch.setattr(trust.Comparison, "check", lambda *_: None)  # which often sees them first
    with pytest.raises(QuantabError, match="values tie, and the function's do not"):
        generate(
            lambda x: np.log(spacings(x).min(axis=1)), n=100, replicates=3e7, fused=True, **JOB
        )


def test_spacings_that_often_tie_in_float32_get_their_table():
    n = 2000
    rows = generate(lambda x: -np.log(spacings(x)).mean(axis=1), n=n, replicates=4000, **JOB)
    values = -np.log(np.random.default_rng(1).dirichlet(np.ones(n + 1), 2000)[:, 2:]).mean(axis=1)
    level = np.mean(values <= rows.set_index("p")["quantile"][0.95])
    assert_normal_sized((level - 0.95) / np.sqrt(0.95 * 0.05 * (1 / 2000 + 1 / 4000)))
    row = rows.query("p == 0.5")
    mean = special.digamma(n + 1) - special.digamma(1)  # and the law is nearly symmetric
    assert_normal_sized((row["quantile"] - mean) / row["std_error"])


def softmax_mean(x):
    w = np.exp(x)
    return np.nansum(w / w.sum(axis=1, keepdims=True) * x, axis=1)


def guarded(x):
    v = np.exp(x) * x / np.exp(x).sum(axis=1, keepdims=True)
    return np.where(np.isfinite(v), v, 0).sum(axis=1)


def guarded_often(x):
    """Its own NaNs, in most replicates, must not hide the overflow."""
    return softmax_mean(x) + 0 * np.nansum(np.log(x) * 0, axis=1)


@pytest.mark.parametrize("function", [softmax_mean, guarded, guarded_often])
def test_an_overflow_that_is_absorbed_leaves_the_far_tail_right(function):
    require_compiler()
    law = stats.t(2.5)
    job = JOB | {"null": law, "n": 5, "replicates": 1e7, "fused": True}
    rows = generate(function, **job).query("p >= 0.9995")
    # So far out, the statistic is the largest value; past 709, float64 overflows too, and gives 0.
    level = (1 - (law.sf(rows["quantile"]) - law.sf(709.78))) ** 5
    assert rows["p"].max() == 0.999999
    assert_normal_sized((level - rows["p"]) / np.sqrt((1 - rows["p"]) / 1e7))


def test_zero_times_its_logarithm_still_fuses():
    require_compiler()

    def deviance(counts):
        return np.nansum(counts * np.log(counts / 1.5), axis=1)

    job = JOB | {"null": stats.poisson(1.5), "n": 1, "replicates": 1e5, "fused": True}
    row = generate(deviance, **job).query("mass > 0 and quantile == 0")
    assert_normal_sized((row["p"] - stats.poisson.cdf(1, 1.5)) / row["p_error"])
