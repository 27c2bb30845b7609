"""For a real device: scripts/test -m gpu."""

import pytest
from scipy import stats
from support import assert_normal_sized, generate

from gpu_sim.cuda.launcher import cuda_backends
from gpu_sim.kernel import BackendError
from quantab.engine.agreement import disagreement
from quantab.statistics.examples import every_kernel

pytestmark = pytest.mark.gpu


@pytest.fixture(autouse=True)
def devices():
    try:
        return cuda_backends()
    except BackendError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("n", [4, 25, 50, 64, 65, 1000])
def test_every_kernel_on_every_device(devices, n):
    for device in devices:
        for kernel in every_kernel(n):
            assert disagreement(device, kernel) is None


def test_students_t_past_two_to_the_32_replicates():
    rows = generate("student_t", n=4, replicates=5e9, backend="cuda").query("p > 0.5")
    assert_normal_sized((rows["quantile"] - stats.t.ppf(rows.p, 3)) / rows.std_error)


def test_a_table_is_the_cpus_within_rounding():
    ours, cpus = (generate("robust_tb", n=20, **how) for how in ({"backend": "cuda"}, {}))
    both = ours.merge(cpus, on="p")
    assert (abs(both.quantile_x - both.quantile_y) <= 0.1 * both.std_error_y).all()


def test_a_users_function_gets_cupy_arrays():
    import cupy

    def largest(x):
        assert isinstance(x, cupy.ndarray)
        return x.max(axis=1)

    rows = generate(largest, name="largest", null=stats.uniform(), n=5, backend="cuda")
    assert_normal_sized((rows["quantile"] - rows.p ** (1 / 5)) / rows.std_error)
