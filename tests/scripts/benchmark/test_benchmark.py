"""The benchmark's baselines and checks. Nothing is timed here."""

import numpy as np
import pytest

from cpu_fallback.formulas import gumbel
from scripts.benchmark import __main__ as benchmark
from scripts.benchmark import baselines


@pytest.mark.parametrize("rows", [1, 100, 101, 102])
def test_scipys_loop_takes_a_last_batch_of_any_size(rows, monkeypatch):
    n = 50  # for which a batch has 100 rows
    sample = np.random.default_rng(0).standard_normal(n)
    monkeypatch.setattr(baselines, "normal", lambda rows, n: np.tile(sample, (rows, 1)))
    found = baselines.monte_carlo_test(baselines.tuned_ta, rows, n)
    assert found.shape == (rows,)
    np.testing.assert_allclose(found, baselines.median_ta(sample[None]).item())


@pytest.mark.parametrize("label", benchmark.CASES)
def test_the_formula_and_baselines_pass_the_check(label):
    case = benchmark.CASES[label]
    for n in (
        case.sizes[0],
        case.sizes[0] + 2,
        case.sizes[0] + 3,
    ):  # medians of odd and even counts
        benchmark.check(case, n, backends=[])


@pytest.mark.parametrize("name", gumbel.STATISTICS)
def test_the_check_catches_a_wrong_gumbel_formula(name, monkeypatch):
    right = gumbel.statistics
    factors = [1.01 if each == name else 1 for each in gumbel.STATISTICS]
    monkeypatch.setattr(gumbel, "statistics", lambda *arguments: right(*arguments) * factors)
    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        benchmark.check(benchmark.CASES["Gumbel"], 20, backends=[])


def test_the_check_catches_a_wrong_fit_that_every_timed_formula_shares(monkeypatch):
    gls, blom = baselines.regressions(20, "exact")
    for fit in (gls, blom):
        monkeypatch.setitem(vars(fit), "weights", 1.01 * fit.weights)
    monkeypatch.setattr(baselines, "gumbel_constants", baselines.gumbel_constants.__wrapped__)
    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        benchmark.check(benchmark.CASES["Gumbel"], 20, backends=[])
