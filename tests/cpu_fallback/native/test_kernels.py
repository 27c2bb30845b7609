"""The kernels against the NumPy formulas, replicate by replicate, on every instruction set."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import INSTRUCTION_SETS, kernel_of

from cpu_fallback.backend import evaluate
from cpu_fallback.native import NativeBackend
from gpu_sim.cells import ValueCells
from quantab.engine.agreement import disagreement
from quantab.statistics.examples import every_kernel

BACKENDS = [NativeBackend(name) for name in INSTRUCTION_SETS]
pytestmark = pytest.mark.skipif(not BACKENDS, reason="the native kernels were not built")


def location_kernels(n):
    return [kernel for kernel in every_kernel(n) if not kernel.name.startswith("gumbel")]


def settled(kernel, counts):
    """Each sum of a control variate is spread over several places, as the lanes fall."""
    cells, sums = np.split(counts, [kernel.outputs * kernel.cells.size])
    return np.append(cells, sums.reshape(kernel.cells.summed or 1, -1).sum(axis=1))


def assert_same_values(kernel, samples):
    samples = np.asarray(samples, np.float32)
    expected = evaluate(kernel, samples.astype(float))
    # Float32 rounding grows with the sums' length, and where a scale is small beside the data.
    rounding = 2e-5 * np.sqrt(kernel.n)
    for backend in BACKENDS:
        found = backend.evaluate(kernel, samples)
        message = f"{kernel.name} on {backend}"
        np.testing.assert_allclose(found, expected, 5 * rounding, rounding, err_msg=message)


@pytest.mark.parametrize("n", [*range(4, 101), 127, 128, 129, 333, 1000])
def test_every_kernel_matches_its_formula(n):
    for kernel in every_kernel(n):
        assert_same_values(kernel, kernel.draw(n, 0, 50 if n <= 100 else 18, n))


@pytest.mark.parametrize("n", [4, 5, 10, 11, 50, 65, 200])
def test_estimators_on_awkward_samples(n):
    rng = np.random.default_rng(n)
    ties = rng.integers(1, 6, (40, n))
    two_values = [np.repeat([1, 4], [k, n - k]) for k in (1, n // 3, n // 2, n - 1)]
    outliers = 1 + rng.standard_normal((4, n))
    outliers[:, 0] = [1e6, -1e6, 1e15, -1e15]
    kernels = location_kernels(n)
    assert {"robust_ta", "robust_tb", "m_location_huber"} <= {kernel.name for kernel in kernels}
    for kernel in kernels:
        if kernel.name in ("robust_ta", "robust_tb"):
            assert_same_values(kernel, [*ties, *two_values, np.full(n, 3), np.zeros(n), *outliers])
        elif kernel.name.startswith("m_"):
            assert_same_values(kernel, [np.full(n, 3), *outliers] if n > 5 else [np.full(n, 3)])


@given(st.lists(st.integers(-20, 20) | st.integers(-(10**6), 10**6), min_size=4, max_size=70))
def test_selection_is_exact_whatever_the_sample(values):
    n = len(values)
    for kernel in (
        kernel_of("robust_ta", n=n),
        *(kernel_of("robust_tb", n=n, pairs=pairs) for pairs in ("distinct", "inclusive")),
    ):
        expected = evaluate(kernel, np.array([values], float))
        for backend in BACKENDS:  # such integers add exactly, so only the last division rounds
            np.testing.assert_allclose(backend.evaluate(kernel, np.array([values])), expected, 1e-6)


@pytest.mark.parametrize("n", range(13, 42))
def test_halving_is_exact_where_its_network_holds_and_where_it_fails(n):
    """Whole numbers add exactly. About one normal sample in 200 fails, and many skewed ones."""
    rng, kernel = np.random.default_rng(n), kernel_of("robust_tb", n=n, pairs="distinct")
    laws = rng.standard_normal((2000, n)), rng.standard_exponential((200, n)) ** 2
    samples = np.round(2**14 * np.vstack(laws))
    for backend in BACKENDS:
        found = backend.evaluate(kernel, samples)
        np.testing.assert_allclose(found, evaluate(kernel, samples), 1e-6)


@pytest.mark.parametrize("n", [4, 21, 70])
def test_counts_match_numpys_and_add_exactly(n):
    for kernel in every_kernel(n):
        for backend in BACKENDS:
            assert disagreement(backend, kernel) is None
            cuts = [2**32 - 50, 2**32 - 49, 2**32 + 3, 2**32 + 51]
            parts = sum(backend.count(kernel, 1, *cuts[i : i + 2]) for i in range(3))
            whole = backend.count(kernel, 1, cuts[0], cuts[-1])
            assert np.array_equal(*(settled(kernel, each) for each in (parts, whole)))


def test_the_check_of_agreement_can_fail():
    class OtherSamples(NativeBackend):
        def count(self, kernel, seed, start, stop):
            return super().count(kernel, seed, start + 2**32, stop + 2**32)

    for kernel in every_kernel(50):
        assert "NumPy's" in disagreement(OtherSamples(), kernel)


@given(st.floats(2.0**-31, 2.0**31, width=32))
def test_a_value_lies_in_its_cell(value):
    low, high = ValueCells.bounds(ValueCells.of(np.array([[value]])))
    assert low <= value < high <= low * (1 + 2**-10)


def test_nan_has_a_cell_to_itself():
    assert ValueCells.of(np.array([[np.nan], [np.inf], [0]])).tolist() == [65536, 65535, 0]
