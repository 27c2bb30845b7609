"""Quantiles and their error bars, against known laws and over many seeds."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import CPU, assert_normal_sized, assert_rate, generate, kernel_of, z_between, z_limit

from cpu_fallback.backend import evaluate
from quantab import QuantabError, QuantabWarning
from quantab.engine.backends import open_backends
from quantab.engine.goal import Goal
from quantab.quantiles import conditional
from quantab.quantiles.counts import Counts
from quantab.quantiles.levels import TAILS, levels, steady_rows
from quantab.statistics import CATALOGUE
from quantab.store.checkpoints import Recipe
from quantab.tabulate.built_in import built_in_job


def over_seeds(name, method, seeds, replicates, **setting):
    (backend,) = open_backends(CPU, threads=1)
    jobs = [
        built_in_job(Recipe(name, setting, method, seed), (name,), Goal(replicates))
        for seed in range(seeds)
    ]
    return pd.concat(
        job.answers(job.count(backend, 0, replicates), replicates)[name] for job in jobs
    )


def assert_calibrated(rows):
    """The spread over seeds is that of the reported errors, to the precision that so many give."""
    ratio = rows["quantile"].std() / np.sqrt((rows.std_error**2).mean())
    assert abs(np.log(ratio)) < z_limit() / np.sqrt(2 * (len(rows) - 1))


def test_the_levels_are_short_decimals_and_hold_the_papers():
    grid = levels(len(TAILS))
    assert len(grid) == 353 and grid[0] == 1e-9 and (np.diff(grid) > 0).all()
    assert all(p == float(f"{p:.11f}") for p in grid)
    assert all(set(statistic.levels) <= set(grid) for statistic in CATALOGUE.values())


def test_students_t_has_standard_normal_errors():
    runs = [generate("student_t", n=range(4, 54), replicates=2e5, seed=seed) for seed in range(4)]
    rows = pd.concat(runs)
    assert rows.p.max() == 0.99995  # 10 replicates beyond
    for p in (0.51, 0.75, 0.975, 0.005, 0.9995):  # at one level, the 200 values are independent
        at = rows[rows.p == p]
        z = (at["quantile"] - stats.t.ppf(p, at.n - 1)) / at.std_error
        assert_normal_sized([z.mean() * np.sqrt(len(z)), np.log(z.std()) * np.sqrt(2 * len(z))])
        assert stats.kstest(z, "norm").pvalue > 1e-4


@pytest.mark.parametrize("method", ["plain", "conditional"])
@pytest.mark.parametrize("n", [4, 7, 30])
def test_errors_from_the_exact_law_are_standard_normal_out_to_the_last_row(method, n):
    rows = over_seeds("robust_ta", method, 120, 30_000, n=n)
    truth = generate("robust_ta", n=n, method="exact")
    if method == "plain":  # at 10 beyond, a heavy tail's error covers, but is not normal
        z = z_between(rows[rows.p == rows.p.max()], truth, [])
        assert stats.binom.sf((np.abs(z) > 1.96).sum() - 1, 120, 0.05) > 1e-4
        rows = rows[rows.p <= 1 - 100 / 30_000]
    last = rows[np.append(np.diff(rows.p) < 0, True)]
    for at in (*(rows[rows.p == p] for p in (0.51, 0.6, 0.975)), last):
        z = z_between(at, truth, [])
        assert len(z) == 120
        rms = np.sqrt(np.mean(z**2))
        assert_normal_sized([z.mean() * np.sqrt(len(z)), np.log(rms) * np.sqrt(2 * len(z))])


@pytest.mark.parametrize("name", ["robust_ta", "robust_tb"])
def test_conditional_agrees_with_plain(name):
    job = {"n": [4, 5, 11, 50], "replicates": 1e6}
    ours, plain = generate(name, **job), generate(name, method="plain", seed=2, **job)
    assert set(ours.method) == {"conditional"} and len(ours) >= len(steady_rows(plain))
    assert_normal_sized(z_between(ours[ours.p > 0.5], plain, ["n"]))
    ours, plain = (rows.query("n == 50 and p == 0.975").std_error.item() for rows in (ours, plain))
    assert (plain / ours) ** 2 > {"robust_ta": 8, "robust_tb": 100}[name]


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("robust_tb", {"n": 4, "pairs": "distinct"}),
        ("robust_tb", {"n": 20, "pairs": "distinct"}),
    ],
)
def test_conditional_error_bars_are_calibrated(name, setting):
    rows = over_seeds(name, "conditional", 120, 30_000, **setting)
    for p in (0.6, 0.975):
        assert_calibrated(rows[rows.p == p])
    # Each seed's own last row, against a run that is precise there.
    last = rows[np.append(np.diff(rows.p) < 0, True)]
    truth = generate(name, replicates=5e6, seed=1000, **setting)
    z = z_between(last, truth, [])
    assert len(z) == 120
    assert abs(np.log(np.sqrt(np.mean(z**2)))) < z_limit() / np.sqrt(2 * len(z))


@pytest.mark.parametrize(
    "kernel",
    [
        kernel_of("robust_ta", "conditional", n=5),
        kernel_of("robust_tb", "conditional", n=4, pairs="distinct"),
        kernel_of("robust_tb", "conditional", n=12, pairs="distinct"),
    ],
)
def test_binning_moves_no_quantile_by_much_of_its_error(kernel):
    values = evaluate(kernel, kernel.draw(1, 0, 300_000, kernel.n))
    histogram = np.bincount(kernel.cells.of(values))
    rows = conditional.rows(kernel.n, Counts.from_dense(histogram), failed=0).set_index("p")
    (shift, scale), t = values.astype(float).T[:2], stats.t(kernel.n - 1)
    for p in (0.6, 0.975, rows.index[-1]):
        q, error = rows.loc[p]
        at = np.stack([q * scale - shift, q * scale + shift])
        bias = (t.sf(at).mean() - (1 - p)) / (t.pdf(at) * scale).mean()
        assert abs(bias) < error / 10


def test_an_atom_and_a_bound_get_honest_rows():
    rows = over_seeds("m_location", "plain", 100, 100_000, n=4, psi="tukey")
    beside_atom = rows[rows.p == 0.51]  # 1.2% of the law is at zero
    samples = np.random.default_rng(1).standard_normal((400_000, 4))
    sizes = np.abs(kernel_of("m_location", n=4, psi="tukey").formula(samples))
    assert_rate(sizes <= beside_atom["quantile"].mean(), 0.02)
    assert_calibrated(beside_atom)
    assert_calibrated(rows[rows.p == 0.975])
    rows = over_seeds("m_two_sample", "plain", 100, 100_000, n1=3, n2=3, psi="huber")
    assert rows["quantile"].max() <= np.sqrt(6)  # Cauchy-Schwarz
    assert_calibrated(rows[rows.p == 0.999])


def test_replicates_without_a_value_are_reported():
    job = built_in_job(Recipe("student_t", {"n": 5}, "plain", 1), ("student_t",), None)
    counts = job.count(open_backends(CPU)[0], 0, 10_000)

    def with_failures(failed):
        return job.answers(
            counts + Counts(np.array([65536]), np.array([failed])), counts.total + failed
        )["student_t"]

    with pytest.warns(QuantabWarning, match="50 of 10,050 replicates gave no value"):
        both = with_failures(50).merge(with_failures(0), on="p")
    assert both.std_error_x.sum() > both.std_error_y.sum()
    with pytest.raises(QuantabError, match="5,000 of 15,000"):
        with_failures(5000)


@given(st.lists(st.lists(st.integers(0, 5), min_size=8, max_size=8), min_size=1, max_size=5))
def test_sparse_counts_add_as_dense_ones_do(histograms):
    first, *others = (Counts.from_dense(np.array(each)) for each in histograms)
    total, expected = sum(others, first), Counts.from_dense(np.sum(histograms, axis=0))
    assert (total.cells.tolist(), total.counts.tolist()) == (
        expected.cells.tolist(),
        expected.counts.tolist(),
    )
