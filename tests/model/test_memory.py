"""The size of a batch, against what each function must hold for a row."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from quantab.model.memory import rows_that_fit

N = 100
SAMPLES = [np.zeros((5000, N))]
SQUARES_THAT_FIT = 2**26 / (N * N * 8)


def by_operators_alone(x):
    return (x[:, :, None] * x[:, None, :]) @ np.ones(N) @ np.ones(N)


def by_a_method(x):
    return (np.asarray(x)[:, :, None] * np.ones(N)).trace(axis1=1, axis2=2)


def in_a_library(x):
    return np.mean(np.asarray(x)[:, :, None] * np.ones(N), axis=(1, 2))


def after_a_library(x):
    u = stats.norm.cdf(x)
    return (u[:, :, None] * u[:, None, :]) @ np.ones(N) @ np.ones(N)


def of_plain_arrays_only(x):
    assert type(x) is np.ndarray
    return (x[:, :, None] * x[:, None, :]).sum(axis=(1, 2))


def in_many_small_arrays(x):
    copies = [x * k for k in range(N)]
    return sum(copies)[:, 0]


def before_it_fails(x):
    return (x[:, :, None] * x[:, None, :]).sum(axis=5)


@pytest.mark.parametrize(
    "function",
    [
        by_operators_alone,
        by_a_method,
        in_a_library,
        after_a_library,
        of_plain_arrays_only,
        in_many_small_arrays,
        before_it_fails,
    ],
)
def test_a_square_for_each_row_is_seen(function):
    # The samples and the results are a few more vectors beside the square's hundred.
    assert 0.9 * SQUARES_THAT_FIT < rows_that_fit(function, SAMPLES) <= SQUARES_THAT_FIT


def test_neither_dropped_arrays_nor_views_add_up():
    def recursion(x):
        for _ in range(N):
            x = x + 1
        return np.broadcast_to(x[:, :, None], (len(x), N, N)).sum(axis=(1, 2))

    assert rows_that_fit(recursion, SAMPLES) >= len(SAMPLES[0])


def test_a_large_constant_leaves_the_batch_whole():
    table = np.zeros(2**24)
    assert rows_that_fit(lambda x: x @ table[:N], SAMPLES) >= len(SAMPLES[0])


def test_the_functions_constants_stay_plain():
    weights = np.ones((4, N))
    rows_that_fit(lambda x: x @ weights.T, SAMPLES)
    assert type(weights) is np.ndarray


def test_the_callers_profiler_is_left_alone():
    def profiler(*_):
        pass

    sys.setprofile(profiler)
    try:
        rows_that_fit(by_a_method, SAMPLES)
        assert sys.getprofile() is profiler
    finally:
        sys.setprofile(None)


def test_measuring_survives_threads_that_allocate():
    """NumPy takes the buffers of a cast without the GIL, which tracemalloc does not survive."""
    script = """
import threading, numpy as np
from quantab.model.calling import Call, Careful
def cast(integers=np.ones((100, 100), np.uint32)):
    while not done.is_set():
        integers.T + np.ones(100)
done = threading.Event()
for _ in range(3):
    threading.Thread(target=cast).start()
try:
    for _ in range(500):
        Careful("least", Call(lambda x: np.sort(x)[:, 0]), ("",))(np.ones((50, 50)))
finally:
    done.set()
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
