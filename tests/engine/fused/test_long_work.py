"""Loops with no horizon, long samples, and functions that cost much."""

import numpy as np
import one_sample_functions as written
import pytest
from scipy import stats
from support import require_compiler

import quantab
from gpu_sim.cuda.launcher import cuda_backends
from quantab.compiler.draws import positions
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from quantab.engine.fused import pilot
from quantab.model.statistic import UserStatistic
from scripts.measure.kernel_report import compile_kernel


def table(function, out, **options):
    require_compiler()
    options = {"null": stats.norm(), "fused": True, "replicates": 20_000} | options
    return quantab.generate(function, name="s", out=out, **options).set_index("p")


def test_the_mean_run_length_is_that_of_the_charts_markov_chain():
    """By the method of Brook and Evans (1972), with 400 states."""
    require_compiler()
    width = 2.0 / 399.5
    states = width * np.arange(400)
    below = stats.norm.cdf(states + width / 2 - states[:, None] + 0.5)
    expected = np.linalg.solve(np.eye(400) - np.diff(below, prepend=0), np.ones(400))[0]
    options = {"n": 1, "vectorized": False, "fused": True, "replicates": 200_000}
    mean = quantab.simulate(written.run_length, data=stats.norm(), **options).iloc[0]
    assert abs(mean["value"] - expected) < 4 * mean["std_error"] < 0.5


def test_a_loop_that_never_ends_meets_the_limit(tmp_path, monkeypatch):
    def endless(x, rng):
        total = 0.0
        while total >= 0:
            total += rng.random()
        return total

    monkeypatch.setattr(positions, "MOST_DRAWS", 1000)
    with pytest.raises(quantab.QuantabError, match="over 1,000 times, which is the limit"):
        table(endless, tmp_path, n=1, vectorized=False)


def t_statistic(x):
    n, mean = x.shape[1], x.mean(axis=1)
    return mean / np.sqrt(((x * x).mean(axis=1) - mean**2) / (n - 1))


def test_a_long_sample_is_not_kept():
    pytest.importorskip("cupy_backends.cuda.libs.nvrtc")
    kernel = compiled_kernel([t_statistic], [100_000], Normal())
    assert kernel.room < 100 and compile_kernel(kernel, 90).stack_bytes == 0


def test_a_costly_function_is_checked_on_fewer_samples(tmp_path, monkeypatch):
    sizes, compared = [], pilot._compared
    monkeypatch.setattr(pilot, "_compared", lambda *a: sizes.append(a[4]) or compared(*a))
    row = table(t_statistic, tmp_path, n=100_000, replicates=4000).loc[0.9]
    assert abs(row["quantile"] - stats.t.ppf(0.9, 99_999)) < 4 * row["std_error"]
    assert max(sizes) < 1024


@pytest.mark.usefixtures("two_cards")
@pytest.mark.parametrize(
    ("function", "n"),
    [(each, 12) for each in (*written.ALL[:-1], written.run_length)]
    + [(lambda x: 40 * x.mean() + x.max(), 1030)],
)
def test_in_ptx(function, n):
    model = UserStatistic(function, "s", stats.norm(), {"n": n}, vectorized=False).at({"n": n})
    exact = pilot.Exact(model, pilot.in_a_kernel(model.samples))
    found = cuda_backends([0])[0].values(compiled_kernel(model.functions, *exact.drawn), 7, 0, 40)
    np.testing.assert_allclose(found, exact(7, np.arange(40)), 1e-3, 1e-3)
