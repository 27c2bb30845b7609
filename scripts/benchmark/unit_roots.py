"""The benchmark's part for the tutorial's job: Dickey and Fuller's limiting 5% points."""

from functools import partial
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

import numpy as np
from scipy import stats

import quantab
from scripts.benchmark.models import example, in_numpy
from scripts.benchmark.timing import figure, nanoseconds, show

SIZES, REPLICATES = (16, 20, 25, 32, 40, 50, 70, 100, 150, 250, 400), 3e8
# MacKinnon (2010), Queen's Economics Department Working Paper 1227, Tables 2 and 3.
MACKINNON = {"none": -1.94100, "constant": -2.86154, "trend": -3.41049}


def unit_roots() -> None:
    """Three Dickey-Fuller regressions, from their function to their limits, on all cores."""
    function, lines = (
        example("unit_root"),
        [["regression", "limit", "error", "MacKinnon", "formula"]],
    )
    with TemporaryDirectory() as out:
        began, cpu = perf_counter(), process_time()
        generate = partial(quantab.generate, function, name="df", null=stats.norm(), out=out)
        generate(n=SIZES, replicates=REPLICATES, progress=False)
        for key, theirs in MACKINNON.items():
            row = quantab.response_surface(f"df_{key}", tables=out).set_index("p").loc[0.05]
            figures = f"{row['limit']:.5f}", f"{row['limit_error']:.5f}", f"{theirs:.5f}"
            lines.append([key, *figures, row["formula"]])
        seconds, cpu = perf_counter() - began, process_time() - cpu
    show(lines)
    draw = np.random.Generator.standard_normal
    times = nanoseconds({str(n): in_numpy(function, draw, n) for n in SIZES}, 0.1, rounds=2)
    slow = sum(times.values()) * REPLICATES / 1e9
    print(
        f"It took {seconds:.0f} s, and {cpu:.0f} s of CPU. By extrapolation, NumPy would need "
        f"{figure(slow)} s of CPU, which is {figure(slow / cpu)} times as much.\n"
    )
