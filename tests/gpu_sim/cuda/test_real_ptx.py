"""Every kernel's PTX, through the real CuPy, against NumPy. --sweep takes each at every size."""

import numpy as np
import pytest
from ptx_on_cpu.translation import translated
from scipy import signal, special, stats
from support import kernel_of, mixed_statistic

from gpu_sim.cuda.launcher import cuda_backends
from gpu_sim.cuda.source import OPTIONS, layout_of, source
from gpu_sim.kernel import BackendError
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal, law_of
from quantab.compiler.library.built_in import built_in
from quantab.compiler.samples import Drawn
from quantab.engine.agreement import disagreement
from quantab.statistics.examples import every_kernel
from scripts.benchmark.models import example

NAMES = list(dict.fromkeys(kernel.name for kernel in every_kernel(4)))
# The ends of each class of sizes that share a text.
CLASSES = [
    (4, 8),
    *((n - 7, n) for n in range(16, 65, 8)),
    (65, 128),
    (129, 256),
    (257, 512),
    (1000,),
]
FIRST = 2**32 - 9

pytestmark = pytest.mark.usefixtures("two_cards")


def pytest_generate_tests(metafunc):
    """Each kernel takes one class, and T_B, whose paths differ most, takes several."""
    if "sizes" in metafunc.fixturenames:
        cases = [(name, CLASSES[k % len(CLASSES)]) for k, name in enumerate(NAMES)]
        cases += [("robust_tb", CLASSES[k]) for k in (0, 1, 6, 8)]
        if metafunc.config.getoption("sweep"):
            cases = [(name, sizes) for name in NAMES for sizes in CLASSES]
        metafunc.parametrize(("name", "sizes"), dict.fromkeys(cases), ids=str)


def test_a_built_in_kernel_gives_numpys_counts(name, sizes):
    (backend,) = cuda_backends([1])
    kernels = [kernel for n in sizes for kernel in every_kernel(n) if kernel.name == name]
    assert len(set(map(source, kernels))) == 1
    assert [disagreement(backend, kernel) for kernel in kernels] == [None] * len(kernels)


def matrices(x):
    a = x[:, :12].reshape(-1, 3, 4)
    square = a @ a.transpose(0, 2, 1) + np.eye(3)
    parts = (
        np.linalg.eigvalsh(square),
        np.linalg.cholesky(square)[:, 2],
        np.linalg.qr(square)[1][:, 1],
    )
    return np.hstack([*parts, np.linalg.eigvals(square).real.max(axis=1, keepdims=True)]).sum(
        axis=1
    )


def series(x):
    filtered = signal.lfilter([1], [1, 0.5], np.searchsorted([0, 1], x))
    return (filtered + special.stdtr(3, x)).sum(axis=1) + abs(np.fft.rfft(x)[:, 2])


def places(x):
    x[np.arange(len(x)), np.argmax(x, axis=1)] = np.nan
    return np.nanmedian(x, axis=1) + np.array([row[row > 0].sum() for row in x])


LAWS = [stats.t(5), stats.poisson(3), stats.multivariate_t([0, 1], df=4), stats.norm(1, 2)]
ABILITIES = {
    "regressions": ([example("adf"), matrices], 20, Normal()),
    "recursions": ([example("garch_t"), series], 70, Normal()),
    "fits": ([example("ad_logistic"), example("ad_gamma")], 12, law_of(stats.gamma(2))),
    "places": ([places, example("logrank")], 200, Normal()),
    "laws": ([lambda *x: mixed_statistic(np.hstack(x))], [3, 1, 8, 2], [*map(law_of, LAWS)]),
    "built in": ([built_in("robust_tb", {"n": 20, "pairs": "distinct"})], 20, Normal()),
}


@pytest.mark.parametrize("ability", ABILITIES)
def test_a_compiled_kernel_gives_numpys_values(ability):
    functions, n, law = ABILITIES[ability]
    drawn = Drawn.of(np.ravel(n).tolist(), law)
    found = cuda_backends([0])[0].values(compiled_kernel(functions, *drawn), 7, FIRST, FIRST + 70)
    expected = [each(*drawn.replayed(7, FIRST + np.arange(70))) for each in functions]
    np.testing.assert_allclose(found, expected, atol=1e-3, rtol=1e-3)


def with_fault(monkeypatch, right, wrong):
    def edited(kernel, tuning):
        assert right in source(kernel)
        return source(kernel).replace(right, wrong)

    monkeypatch.setattr("gpu_sim.cuda.launcher.source", edited)


@pytest.mark.parametrize(
    ("n", "right", "wrong", "report"),
    [
        (5, "atomicAdd(counts +", "atomicAdd(counts + (1u << 30) + 0 *", "bad global address"),
        (5, "THREADS_PER_BLOCK * (room + 1)", "THREADS_PER_BLOCK * room / 2", "bad shared address"),
        (99, "own[IS_SHARED ? 1 : room + 1]", "own[room / 2]", "bad local address"),
    ],
)
def test_a_planted_address_is_caught(monkeypatch, n, right, wrong, report):
    with_fault(monkeypatch, right, wrong)
    with pytest.raises(BackendError, match=report):
        cuda_backends()[0].count(kernel_of("student_t", n=n), 1, 0, 100)


def test_a_planted_mistake_is_caught(monkeypatch):
    with_fault(monkeypatch, "unsigned(number >> 32)", "0u")
    assert "other cells" in disagreement(cuda_backends()[0], kernel_of("student_t", n=5))


@pytest.mark.parametrize(
    "line", ["shfl.sync.up.b32 %r1, %r1, 1, 0, -1;", "add.sat.s32 %r1, %r1, 1;"]
)
def test_an_instruction_that_is_not_known_is_an_error(line):
    with pytest.raises(NotImplementedError, match=line.split()[0]):
        translated(f".entry run() {{ {line} ret; }}")


def test_the_launcher_passes_what_the_kernels_take(two_cards, monkeypatch):
    """CuPy checks neither the number of the arguments nor their sizes."""
    import cupy

    (backend,), passed = cuda_backends([0]), []
    load = backend._load

    def spying(kernel):
        def launch(grid, block, arguments):
            passed[:] = [8 if isinstance(a, cupy.ndarray) else a.itemsize for a in arguments]
            found.function(grid, block, arguments)

        return (found := load(kernel))._replace(function=launch)

    monkeypatch.setattr(backend, "_load", spying)
    backend.count(compiled_kernel([lambda x: x[:, 0]], [2], Normal()), 1, 0, 10)
    assert passed == two_cards.modules[-1].translation.parameter_sizes


COUNTS_OF_PAIRS = """
extern "C" __global__ void pairs(int n, const float* x, const float* trials, float* out) {
  using namespace quantab;
  const float trial = trials[blockIdx.x];
  out[3 * blockIdx.x] = count_roughly(Sums<const float*>{x, n, 0}, trial);
  out[3 * blockIdx.x + 1] = count_roughly(Sums<const float*>{x, n, 1}, trial);
  out[3 * blockIdx.x + 2] = count_roughly(Differences<const float*>{x, n}, trial);
}
"""


def test_a_threads_steering_walk_counts_every_pair():
    """A wrong count would only slow the search for a median, so no other test would see it."""
    import cupy

    text = source(kernel_of("student_t", n=5)).partition('extern "C"')[0] + COUNTS_OF_PAIRS
    walk = cupy.RawModule(code=text, options=OPTIONS).get_function("pairs")
    trials = np.arange(-42, 43, dtype=np.float32)
    for n in (2, 3, 17, 50):
        x = np.sort(np.random.default_rng(n).integers(-20, 21, n)).astype(np.float32)
        found, ended = cupy.zeros((len(trials), 3), np.float32), np.append(x, np.float32("nan"))
        walk((len(trials),), (1,), (np.int32(n), cupy.asarray(ended), cupy.asarray(trials), found))
        sums, differences = x + x[:, None], x - x[:, None]
        pairs = sums[np.triu_indices(n, 1)], sums[np.triu_indices(n)]
        expected = [
            [*((p <= t).sum() for p in pairs), (differences <= max(t, 0)).sum()] for t in trials
        ]
        assert found.get().tolist() == expected


@pytest.mark.parametrize("name", ["anderson_darling", "adf", "zivot_andrews", "logrank"])
def test_a_short_sample_stays_out_of_local_memory(name):
    assert layout_of(compiled_kernel([example(name)], [64], Normal())).is_shared
