"""T_B's control variates: their exact means, their gain, and their honesty."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import CPU, assert_normal_sized, generate, kernel_of, z_limit

import quantab
from gpu_sim.cells import ControlledCells
from quantab import QuantabWarning
from quantab.cli import main
from quantab.engine.backends import open_backends
from quantab.engine.goal import Goal
from quantab.engine.jobs import BuiltIn
from quantab.quantiles.counts import Counts
from quantab.statistics import CATALOGUE
from quantab.statistics.exact.normal_order import contrast_moments
from quantab.store.checkpoints import Recipe
from quantab.tabulate.built_in import built_in_job

(BACKEND,) = open_backends(CPU, 1)


def test_the_moments_of_a_range_have_their_closed_forms():
    of_two, of_three = contrast_moments(np.array([-1, 1])), contrast_moments(np.array([-1, 0, 1]))
    assert of_two == pytest.approx((2 / np.sqrt(np.pi), 2), rel=1e-12)
    assert of_three == pytest.approx((3 / np.sqrt(np.pi), 2 + np.sqrt(27) / np.pi), rel=1e-12)


@pytest.mark.parametrize("n", [10, 200])
def test_the_moments_of_a_longer_range_are_those_of_scipys_law(n):
    law = stats.studentized_range(n, np.inf)
    truth = [integrate.quad(lambda r, k=k: k * r ** (k - 1) * law.sf(r), 0, 14)[0] for k in (1, 2)]
    assert contrast_moments(np.r_[-1, np.zeros(n - 2), 1]) == pytest.approx(truth, rel=1e-8)


@pytest.mark.parametrize(("n", "pairs"), [(4, "distinct"), (9, "inclusive"), (33, "distinct")])
def test_the_kernels_controls_have_the_stated_means(n, pairs):
    controls = BACKEND.values(kernel_of("robust_tb", "conditional", n=n, pairs=pairs), 1, 0, 10**5)
    controls, means = controls[3:].astype(float), CATALOGUE["robust_tb"].control_means(n, pairs)
    assert_normal_sized((controls.mean(axis=1) - means) / stats.sem(controls, axis=1))


def rows_of(n, seed, replicates, corrected=True):
    recipe = Recipe("robust_tb", {"n": n, "pairs": "distinct"}, "conditional", seed)
    job = built_in_job(recipe, ["robust_tb"], Goal(replicates))
    counts = job.count(BACKEND, 0, replicates)
    counts = counts if corrected else counts.between(0, ControlledCells.size)
    return job.answers(counts, replicates)["robust_tb"].set_index("p")


@pytest.mark.parametrize(("n", "gain"), [(10, 3), (50, 7)])
def test_the_variance_falls(n, gain):
    with_them, without = (rows_of(n, 1, 50_000, corrected) for corrected in (True, False))
    assert with_them["control_variates"].all() and not without["control_variates"].any()
    assert (without["std_error"][0.975] / with_them["std_error"][0.975]) ** 2 > gain


def test_the_errors_are_honest():
    levels, seeds = [0.6, 0.975, 0.995], 100
    truth = rows_of(16, 0, 4 * 10**6, corrected=False)["quantile"][levels]
    runs = [rows_of(16, seed, 20_000).loc[levels] for seed in range(1, seeds + 1)]
    z = np.array([(rows["quantile"] - truth) / rows["std_error"] for rows in runs])
    assert (abs(np.sqrt((z**2).mean(axis=0)) - 1) < z_limit(3) / np.sqrt(2 * seeds)).all()


def test_a_folder_compares_corrected_and_uncorrected_runs_by_their_errors(monkeypatch):
    def without_sums(self, backend, reducers, seed, span):
        kernel = self.kernel()
        return Counts.from_dense(
            backend.count(kernel, seed, span.start, span.stop)[: kernel.cells.size]
        )

    job = {"n": 30, "out": "out"}
    with monkeypatch.context() as patch:
        patch.setattr(BuiltIn, "count", without_sums)
        assert not generate("robust_tb", replicates=60_000, **job)["control_variates"].any()
    with pytest.warns(QuantabWarning, match="more precisely"):
        generate("robust_tb", replicates=2000, seed=2, **job)
    generate("robust_tb", replicates=40_000, seed=3, **job)
    kept = quantab.load_table("robust_tb", "out")
    assert set(kept["replicates"]) == {40_000} and kept["control_variates"].all()


def test_a_bare_generate_writes_the_exact_t_a_unless_a_simulation_is_asked_for():
    def method(folder, *options):
        assert not main(["generate", "--n", "5", "--blocks", "2", "--out", folder, *options])
        return set(quantab.load_table("robust_ta", folder)["method"])

    assert method("new") == {"exact"}
    assert method("asked", "--replicates", "1000") == {"conditional"}
