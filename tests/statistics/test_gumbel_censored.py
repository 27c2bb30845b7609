"""The Gumbel statistics of a life test stopped at the r-th failure of n, and their laws."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from support import CPU, INSTRUCTION_SETS, assert_normal_sized, generate, kernel_of

import quantab
from cpu_fallback.formulas.gumbel import STATISTICS, statistics
from cpu_fallback.native import NativeBackend
from quantab.statistics.exact import gumbel_moments
from quantab.statistics.gumbel import regressions

SIZES = [(4, 3), (10, 5), (20, 12), (30, 29), (100, 8)]


def lives(n, r, rows, seed=1):
    return np.sort(stats.gumbel_l(4, 0.5).rvs((rows, n), random_state=seed))[:, :r]


def values_of(z, n, moments="exact"):
    found = statistics(*regressions(n, moments, failures=z.shape[1]), z)
    return dict(zip(STATISTICS, found.T, strict=True))


def solved(design, covariance, z):
    """The coefficients from the normal equations, and the generalised error sum of squares."""
    weighted = np.linalg.solve(covariance[: len(z), : len(z)], design)
    coefficients = np.linalg.solve(weighted.T @ design, weighted.T @ z)
    errors = z - design @ coefficients
    return coefficients, errors @ np.linalg.solve(covariance[: len(z), : len(z)], errors)


def integral(u, n, weight):
    """Of n (F_n(t) - t)^2 weight(t), from 0 to the last of u, a step of F_n at a time."""
    return n * sum(
        integrate.quad(lambda t, i=i: (i / n - t) ** 2 * weight(t), *ends, epsabs=1e-14)[0]
        for i, ends in enumerate(pairwise([0, *u]))
    )


@pytest.mark.parametrize("moments", ["exact", "approximate"])
@pytest.mark.parametrize(("n", "r"), SIZES)
def test_the_fit_and_every_statistic_against_their_definitions(n, r, moments):
    (z,), i = lives(n, r, 1), np.arange(1, r + 1)
    means, covariance = getattr(gumbel_moments, moments)(n)
    design = np.c_[np.ones(r), means[:r]]
    fit, error_squares = solved(design, covariance, z)
    blom, _ = solved(design, gumbel_moments.blom_covariance(n), z)
    for regression, expected in zip(regressions(n, moments, r), (fit, blom), strict=True):
        np.testing.assert_allclose(regression.fit(z), expected, 1e-9)

    def widest_stabilised(u):
        return 2 / np.pi * np.abs(np.arcsin(u**0.5) - np.arcsin(((i - 0.5) / n) ** 0.5)).max()

    u = stats.gumbel_l(*fit).cdf(z)
    expected = {
        "t1": ((z - design @ fit) ** 2).mean() / z.var(),
        "t2": error_squares / solved(design[:, :1], covariance, z)[1],
        "cvm": integral(u, n, lambda t: 1),
        "ad": integral(u, n, lambda t: 1 / (t * (1 - t))),
        "ks": np.abs([u - i / n, u - (i - 1) / n]).max(),
        "sp": widest_stabilised(u),
        "sp_blom": widest_stabilised(stats.gumbel_l(*blom).cdf(z)),
    }
    found = {name: value.item() for name, value in values_of(z[None], n, moments).items()}
    assert found == pytest.approx(expected, rel=1e-7)


@given(st.integers(4, 25), st.data(), st.floats(-100, 100), st.floats(0.01, 100))
def test_location_and_scale_do_not_matter(n, data, shift, factor):
    z = lives(n, data.draw(st.integers(3, n)), 3)
    moved = values_of(shift + factor * z, n)
    for name, values in values_of(z, n).items():
        np.testing.assert_allclose(moved[name], values, 1e-6, 1e-9)


@pytest.mark.parametrize("instruction_set", INSTRUCTION_SETS)
@pytest.mark.parametrize(("n", "r"), [*SIZES, (20, 8), (20, 9), (300, 3), (300, 299)])
def test_the_kernel_is_precise_to_a_cell_where_tests_reject(n, r, instruction_set):
    """Relative error alone: W^2 and A^2 are tiny when few of many units fail."""
    kernel = kernel_of("gumbel_censored_ad", n=n, failures=r, moments="exact")
    samples = kernel.draw(1, 0, 500, n).astype(np.float32)
    expected = kernel.formula(samples.astype(float))
    found = NativeBackend(instruction_set).evaluate(kernel, samples)
    error = np.abs(found - expected) / np.maximum(expected, np.quantile(expected, 0.8, axis=0))
    assert np.quantile(error, 0.99, axis=0).max() < 2**-10


@pytest.mark.parametrize(("n", "r"), SIZES)
def test_sizes_on_scipys_samples(n, r):
    replicates, samples = 400_000, 50_000
    rows = generate("gumbel_censored", n=n, failures=r, replicates=replicates)
    critical = rows.set_index(["statistic", "p"])["quantile"]
    assert_normal_sized(
        [
            ((values <= critical[f"gumbel_censored_{name}", p]).mean() - p)
            / np.sqrt(p * (1 - p) * (1 / replicates + 1 / samples))
            for name, values in values_of(lives(n, r, samples), n).items()
            for p in (0.5, 0.9, 0.95, 0.99)
        ]
    )


def test_no_censoring_gives_the_complete_samples_table():
    censored = generate("gumbel_censored_ad", n=9, failures=9, replicates=5000)
    complete = generate("gumbel_ad", n=9, replicates=5000)
    pd.testing.assert_frame_equal(censored.drop(columns="failures"), complete)


def test_a_law_is_simulated_on_demand():
    law = quantab.null_distribution("gumbel_censored_ad", n=8, failures=5)
    assert "on demand" in law.source
    rejected = values_of(lives(8, 5, 50_000), 8)["ad"] > law.isf(0.05)
    assert_normal_sized((rejected.mean() - 0.05) / np.sqrt(0.05 * 0.95 * (1 / 50_000 + 1e-6)))


def test_generate_and_show_skip_what_is_impossible(cli, in_empty_folder):
    options = "--n 4..6 --failures 5..7"
    done = cli(f"generate gumbel_censored {options} --replicates 5000 --backend {CPU} --out made")
    assert done.status == 0 and done.err.count("skipping 6 impossible") == 1
    files = {path.stem for path in Path("made").glob("*.parquet")}
    assert files == {f"gumbel_censored_{name}" for name in STATISTICS}
    for chosen in ("", options):
        header, *lines = cli(f"show gumbel_censored_ad --tables made {chosen}").out.splitlines()
        assert header.split()[:3] == ["n", "failures", "moments"]
        assert [line.split()[:2] for line in lines] == [["5", "5"], ["6", "5"], ["6", "6"]]
    assert "no failures = 4" in cli("show gumbel_censored_ad --tables made --n 6 --failures 4").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("gumbel_censored --n 10 --failures 11", "failures = 11 is more than n = 10"),
        ("gumbel_censored --n 5..7 --failures 8..9", "no other combination is possible"),
        ("gumbel_censored --n 10 --failures 2", "failures must be from 3"),
        ("gumbel_censored --n 10", "needs failures"),
        ("gumbel --n 10 --failures 5", "failures does not apply"),
        ("--n 10 --failures 5", "failures does not apply"),  # the default makes no censored table
    ],
)
def test_what_cannot_be_made_is_refused(cli, in_empty_folder, options, message):
    done = cli(f"generate {options}")
    assert done.status != 0 and message in done.err
    assert not list(Path().rglob("*.parquet"))
