"""The real launcher and the real __global__ function, through the test double of CuPy."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cupy_double import Array, CUDARuntimeError
from scipy import stats
from support import assert_normal_sized, generate, kernel_of, mixed_statistic

import quantab
from cpu_fallback.backend import NumpyBackend
from gpu_sim.cells import SignedCells
from gpu_sim.cuda import launcher
from gpu_sim.cuda.launcher import cuda_backends
from gpu_sim.cuda.source import OPTIONS, source
from gpu_sim.kernel import BackendError
from quantab import QuantabError
from quantab.cli import doctor
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from quantab.simulation.agreement import disagreement
from quantab.statistics.examples import every_kernel
from scripts.benchmark.models import example

STUDENT = kernel_of("student_t", n=5)
JOB = {"n": 5, "replicates": 50_000}


@pytest.fixture
def cupy(install_double):
    return install_double(devices=2)


def raiser(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize("name", dict.fromkeys(kernel.name for kernel in every_kernel(4)))
def test_every_kernel_gives_the_cpus_counts(cupy, name):
    """At the ends of a shared row, and past shared memory; across 2^32; in no whole blocks."""
    (backend,) = cuda_backends([1])
    for kernel in (kernel for n in (4, 7, 8, 128) for kernel in every_kernel(n)):
        if kernel.name == name:
            assert disagreement(backend, kernel) is None
            assert (source(kernel), OPTIONS) in cupy.compiled
    assert len(cupy.compiled) == 2


def test_counts_stay_on_the_device_between_launches(cupy):
    kernel, span = kernel_of("m_location", n=4, psi="tukey"), (2**32 - 1500, 2**32 + 4507)
    found, expected = (
        each.count(kernel, 7, *span) for each in (cuda_backends()[0], NumpyBackend())
    )
    assert len(cupy.launches) > 1 and cupy.copies_to_host == 1
    assert found.sum() == 6007
    assert found[0] == expected[0] > 0  # the atom, gathered from the spare cells
    assert np.abs(np.cumsum(found - expected)).max() <= 3


def test_launches_are_sized_to_stay_short():
    aim = launcher.SECONDS_PER_LAUNCH
    assert launcher._next_size(10**6, 10 * aim) == pytest.approx(10**5, abs=1)
    assert launcher._next_size(10**6, 0) == 4 * 10**6
    assert launcher._next_size(2**30, 0) < 2**32


def test_two_devices_give_one_devices_table(cupy):
    both = generate("student_t", backend="auto", **JOB)
    assert {device for device, _ in cupy.launches} == {0, 1}
    assert set(both.backend) == {"cuda"}
    cupy.launches.clear()
    assert generate("student_t", backend="auto", devices=[1], **JOB).equals(both)
    assert {device for device, _ in cupy.launches} == {1}
    on_cpu = generate("student_t", **JOB)
    assert (abs(both["quantile"] - on_cpu["quantile"]) <= 0.2 * on_cpu.std_error).all()


def test_a_grid_is_shared_between_the_devices(cupy):
    def ends(x, y, c):
        return {"most": x.max(axis=(1, 2)) + c, "least": y.min(axis=1)}

    null = [stats.multivariate_t([0, 1], df=5), stats.expon()]
    job = JOB | {"name": "ends", "null": null, "c": [0.5, 2], "fused": True}
    both, on_cpu = generate(ends, backend="cuda", **job), generate(ends, **job)
    assert {device for device, _ in cupy.launches} == {0, 1}
    assert (abs(both["quantile"] - on_cpu["quantile"]) <= 0.2 * on_cpu.std_error).all()


def test_a_device_failing_mid_run_loses_nothing(cupy):
    job = {"n": 5, "replicates": 200_000, "backend": "cuda", "devices": [1]}

    def fail_later(device):
        if sum(threads for _, threads in cupy.launches) > 50_000:
            raise CUDARuntimeError(719)

    cupy.before_launch = fail_later
    with pytest.raises(QuantabError, match=r"GPU 1 \(Double 1\) failed.*719.*--devices"):
        generate("student_t", out="out", **job)
    assert not Path("out/student_t.parquet").exists()
    cupy.before_launch, cupy.launches = lambda device: None, []
    resumed = generate("student_t", out="out", **job)
    assert sum(threads for _, threads in cupy.launches) < 190_000
    assert resumed.equals(generate("student_t", **job))


@pytest.mark.parametrize(
    ("right", "wrong", "report"),
    [
        (
            "unsigned replicates, int n",
            "unsigned replicates, unsigned n",
            "is int32, but .* uint32",
        ),
        (
            "atomicAdd(counts +",
            "atomicAdd(counts + outputs * Cells::size + SPARE_CELLS + 0 *",
            "heap-buffer-overflow",
        ),
        ("is_shared ? room + 1 : 1]", "room / 2]", "stack-buffer-overflow"),
    ],
)
def test_the_double_catches_planted_bugs(cupy, right, wrong, report):
    cupy.edit = lambda code: code.replace(right, wrong)
    with pytest.raises(BackendError, match=report):
        cuda_backends()[0].count(STUDENT, 1, 0, 100)


def test_the_double_refuses_a_python_int(cupy):
    with cupy.cuda.Device(0):
        function = cupy.RawModule(code=source(STUDENT), options=OPTIONS).get_function("run")
        results = np.int32(0), cupy.zeros(1, np.float32), cupy.zeros(10, np.uint64)
        arrays = *map(cupy.asarray, STUDENT.inputs), *results
        with pytest.raises(RuntimeError, match="is int64, but the kernel takes int32"):
            function((1,), (64,), (np.uint64(1), np.uint64(0), np.uint32(1), 5, *arrays))


def test_a_gpu_that_miscounts_is_not_trusted(cupy, cli, monkeypatch):
    cupy.edit = lambda code: code.replace("unsigned(number >> 32)", "0u")
    with pytest.raises(QuantabError, match="gets student_t wrong"):
        generate("student_t", backend="cuda", **JOB)
    monkeypatch.setattr(doctor, "every_kernel", lambda n: [STUDENT])
    report = cli("doctor")
    assert report.status == 1
    assert "cuda GPU 1 (Double 1): student_t at n = 5 DISAGREES" in report.out


def test_a_users_function_gets_device_arrays(cupy):
    def largest(x):
        assert isinstance(x, Array)
        return x.max(axis=1)

    job = {"name": "largest", "null": stats.norm(), "fused": False, **JOB}
    on_gpu = generate(largest, backend="cuda", **job)
    assert on_gpu["quantile"].equals(generate(lambda x: x.max(axis=1), **job)["quantile"])


@pytest.mark.parametrize(
    ("status", "driver", "advice"),
    [
        (35, 0, "no NVIDIA driver .install one"),
        (35, 11040, "CUDA 11.4, is too old: update it to 525"),
        (100, 12090, "CUDA_VISIBLE_DEVICES"),
        (999, 12090, "nvidia-smi"),
    ],
)
def test_driver_trouble_says_what_to_do(cupy, caplog, status, driver, advice):
    cupy.cuda.runtime.getDeviceCount = raiser(CUDARuntimeError(status))
    cupy.cuda.runtime.driverGetVersion = lambda: driver
    with pytest.raises(QuantabError, match=advice):
        generate("student_t", backend="cuda", **JOB)
    assert "cuda" not in set(generate("student_t", backend="auto", **JOB).backend)
    assert "not cuda, because" in caplog.text


def test_other_trouble_says_what_to_do(cupy, monkeypatch):
    with pytest.raises(QuantabError, match="no GPU 2: choose from 0 to 1"):
        quantab.generate("student_t", devices=[0, 2])
    cupy.zeros = raiser(MemoryError())
    with pytest.raises(QuantabError, match="out of memory: stop other programs"):
        generate("student_t", backend="cuda", **JOB)
    cupy.cuda.nvrtc.getVersion = raiser(RuntimeError("libnvrtc.so not found"))
    with pytest.raises(QuantabError, match=r"no NVRTC.*\[cuda12\]"):
        generate("student_t", backend="cuda", **JOB)
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(QuantabError, match=r"CuPy is not installed.*\[cuda12\]"):
        generate("student_t", backend="cuda", **JOB)


@pytest.mark.parametrize("n", [5, 70])
def test_a_compiled_statistic_gives_numpys_values_and_counts(cupy, n):
    (backend,) = cuda_backends([1])
    kernel, first = compiled_kernel([mixed_statistic, lambda x: x[:, 0]], [n], Normal()), 2**32 - 9
    found = backend.values(kernel, 7, first, first + 1100)
    x = Normal().draw(7, first + np.arange(1100), n)
    np.testing.assert_allclose(found, [mixed_statistic(x), x[:, 0]], atol=1e-4, rtol=1e-5)
    cells = SignedCells(1, -2, 3), SignedCells(0, 0, 0.5)
    kernel = replace(kernel, anchors=np.array([[*cells[0].anchors, -99, 99], [0, 0, 0.5, -2, 99]]))
    *histograms, listed = np.split(
        backend.count(kernel, 7, first, first + 1100), np.array([1, 2]) * cells[0].size
    )
    doubtful = np.flatnonzero(found[1] < -2)
    assert sorted(listed[1 : 1 + listed[0]]) == list(4 * (first + doubtful) + 2) != []
    counted = np.sort(found[0]), np.sort(found[1])[len(doubtful) :]
    for own, counts, values in zip(cells, histograms, counted, strict=True):
        low, high = own.bounds(np.repeat(np.arange(own.size), counts))
        assert (low - 1e-5 <= values).all() and (values <= high + 1e-5).all()


def test_a_fused_function_never_meets_device_arrays(cupy):
    job = {"name": "first", "null": stats.norm(), "fused": True, **JOB}
    rows = generate(lambda x: x @ np.eye(5)[0], backend="cuda", **job)
    assert_normal_sized((rows["quantile"] - stats.norm.ppf(rows["p"])) / rows["std_error"])


COUNTS_OF_PAIRS = """
extern "C" __global__ void pairs(int n, const float* x, const float* trials,
                                 unsigned long long* out) {
  using namespace quantab;
  const float trial = trials[blockIdx.x];
  out[3 * blockIdx.x] = count_roughly(Sums{x, n, 0}, trial);
  out[3 * blockIdx.x + 1] = count_roughly(Sums{x, n, 1}, trial);
  out[3 * blockIdx.x + 2] = count_roughly(Differences{x, n}, trial);
}
"""


@pytest.mark.parametrize("n", [2, 3, 17, 50])
def test_a_threads_steering_walk_counts_every_pair(cupy, n):
    """A wrong count would only slow the search for a median, so no other test would see it."""
    x = np.sort(np.random.default_rng(n).integers(-20, 21, n)).astype(np.float32)
    trials = np.arange(-42, 43, dtype=np.float32)
    walk = cupy.RawModule(code=source(STUDENT) + COUNTS_OF_PAIRS, options=OPTIONS).get_function(
        "pairs"
    )
    found = cupy.zeros((len(trials), 3), np.uint64)
    walk((len(trials),), (1,), (np.int32(n), cupy.asarray(x), cupy.asarray(trials), found))
    sums = x + x[:, None]
    pairs = sums[np.triu_indices(n, 1)], sums[np.triu_indices(n)], x - x[:, None]
    assert found.get().tolist() == [[(each <= trial).sum() for each in pairs] for trial in trials]


def test_matrices_loops_and_picks_run_as_threads(cupy):
    functions = [example(name) for name in ("adf", "ad_logistic", "garch_t", "logrank")]
    found = cuda_backends([0])[0].values(compiled_kernel(functions, [20], Normal()), 7, 0, 70)
    x = Normal().draw(7, np.arange(70), 20)
    np.testing.assert_allclose(found, [each(x) for each in functions], atol=1e-3, rtol=1e-3)
