"""Checks every back end and both NumPy baselines, and then times them and their rivals.

.venv/bin/python -m scripts.benchmark [PART ...]
"""

import argparse
import platform
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import scipy
from threadpoolctl import threadpool_limits

import quantab
from cpu_fallback.backend import NumpyBackend
from cpu_fallback.native import NativeBackend, instruction_sets
from gpu_sim.cuda.launcher import cuda_backends
from gpu_sim.kernel import BackendError, Kernel
from quantab.engine.agreement import disagreement
from quantab.engine.backends import Backend, open_backends, summarise
from quantab.errors import log
from quantab.statistics import CATALOGUE
from quantab.statistics.statistic import PARK_WANG_LEVELS
from scripts.benchmark import baselines, large_files
from scripts.benchmark.as_written import as_written
from scripts.benchmark.compiler import compiler
from scripts.benchmark.devices import devices
from scripts.benchmark.grids import grids
from scripts.benchmark.lives import lives
from scripts.benchmark.models import models
from scripts.benchmark.power import power
from scripts.benchmark.resampling import resampling
from scripts.benchmark.studies import studies
from scripts.benchmark.timing import (
    Simulation,
    at_best_batch,
    fastest,
    figure,
    measured,
    nanoseconds,
    seconds_of,
    show,
)
from scripts.benchmark.toolchains import toolchains
from scripts.benchmark.unit_roots import unit_roots
from scripts.reproduce.papers import PARK_WANG_REPLICATES, quantile_slope


@dataclass(frozen=True)
class Case:
    statistic: str
    sizes: tuple[int, ...]
    draw: Callable[[int, int], np.ndarray]
    tuned: tuple[baselines.Formula, ...]
    plain: baselines.Formula
    reference: baselines.Formula  # shares no code with the NumPy formula, and so can check it
    scipy: Callable[[baselines.Formula, int, int], object]  # given the fastest formula
    floor: str

    def kernel(self, n: int, method: str = "plain") -> Kernel:
        entry = CATALOGUE[self.statistic]
        assert entry.kernel
        return entry.kernel(method, **entry.settings({"n": n})[0])

    def batched(self, formula: baselines.Formula, n: int) -> Simulation:
        width = n * (n - 1) // 2 if self.statistic == "robust_tb" else n
        return at_best_batch(lambda rows: formula(self.draw(rows, n)), width)

    def fastest(self, n: int) -> tuple[baselines.Formula, Simulation]:
        """Of the tuned forms and the plain one, each at its best batch."""
        forms = {formula: self.batched(formula, n) for formula in (*self.tuned, self.plain)}
        best = fastest(forms)
        return best, forms[best]


def _robust(
    name: str, sizes: tuple[int, ...], tuned: Callable[..., np.ndarray], plain: baselines.Formula
) -> Case:
    return Case(
        name,
        sizes,
        baselines.normal,
        (tuned, partial(tuned, median_of=baselines.by_selecting)),
        plain,
        reference=plain,
        scipy=baselines.monte_carlo_test,
        floor="normal_floor",
    )


CASES = {
    "T_A": _robust("robust_ta", (10, 25, 50), baselines.tuned_ta, baselines.median_ta),
    "T_B": _robust("robust_tb", (10, 25, 50, 500), baselines.tuned_tb, baselines.median_tb),
    "Gumbel": Case(
        "gumbel_t1",
        (20, 100),
        baselines.sorted_gumbel,
        (baselines.tuned_gumbel,),
        baselines.batched_gumbel,
        reference=baselines.textbook_gumbel,
        scipy=lambda _, rows, n: baselines.goodness_of_fit(rows, n),
        floor="gumbel_floor",
    ),
}


def kernels() -> None:
    """Nanoseconds per replicate on one thread or device, drawing included."""
    backends: list[Backend] = [*map(NativeBackend, instruction_sets()), NumpyBackend()]
    with suppress(BackendError):
        backends = [*cuda_backends(), *backends]
    times = {}
    for label, case in CASES.items():
        for n in case.sizes:
            check(case, n, backends)
            times[label, n] = nanoseconds(_contenders(case, n, backends))
    lines = [["ns per replicate", *(f"{label} {n}" for label, n in times)]]
    for name in times["T_A", 10]:
        lines.append([name, *(figure(each.get(name)) for each in times.values())])
    show(lines)

    def gain(name: str, label: str, sizes: tuple[int, ...], over: str = "tuned NumPy") -> float:
        return geometric_mean(times[label, n][over] / times[label, n][name] for n in sizes)

    ratios: dict[str, Callable[[str], float]] = {
        "T_A against tuned NumPy, n = 10, 25, 50": lambda b: gain(b, "T_A", (10, 25, 50)),
        "T_B against tuned NumPy, n = 10, 25, 50": lambda b: gain(b, "T_B", (10, 25, 50)),
        "T_B against tuned NumPy, n = 50": lambda b: gain(b, "T_B", (50,)),
        "Gumbel against plain NumPy, n = 20, 100": lambda b: gain(
            b, "Gumbel", (20, 100), "plain NumPy"
        ),
        "Gumbel against tuned NumPy, n = 20, 100": lambda b: gain(b, "Gumbel", (20, 100)),
    }
    names = list(map(str, backends))
    lines = [[what, *(f"{ratio(name):.1f}" for name in names)] for what, ratio in ratios.items()]
    show([["ratio (geometric mean)", *names], *lines])
    growth = (f"{times['T_B', 500][name] / times['T_B', 50][name]:.1f}" for name in names)
    show([["ratio of costs", *names], ["T_B at n = 500 over n = 50", *growth]])


def check(case: Case, n: int, backends: list[Backend]) -> None:
    """The back ends against the NumPy formula, and that and the baselines against the reference."""
    for backend in backends:
        for method in CATALOGUE[case.statistic].methods:
            if fault := disagreement(backend, case.kernel(n, method)):
                sys.exit(f"{backend} gets {case.statistic} wrong at n = {n}: {fault}")
    samples = case.draw(50, n)
    expected = case.reference(samples.astype(float))
    for formula in (case.kernel(n).formula, *case.tuned, case.plain):
        found = formula(samples.copy())
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-4, equal_nan=False)


def _contenders(case: Case, n: int, backends: list[Backend]) -> dict[str, Simulation]:
    kernel, best = case.kernel(n), backends[0]
    contenders: dict[str, Simulation] = {
        str(each): partial(each.count, kernel, 1, 0) for each in backends
    }
    if "conditional" in CATALOGUE[case.statistic].methods:
        conditional = case.kernel(n, "conditional")
        contenders[f"{best}, conditional"] = partial(best.count, conditional, 1, 0)
    if best.name != "numpy":
        floor = replace(kernel, name=case.floor, outputs=1)
        contenders[f"{best}, drawing alone"] = partial(best.count, floor, 1, 0)
    formula, tuned = case.fastest(n)
    return contenders | {
        "tuned NumPy": tuned,
        "plain NumPy": case.batched(case.plain, n),
        "SciPy": lambda rows: case.scipy(formula, rows, n),
    }


def every_size() -> None:
    """T_B against tuned NumPy at each n from 6 to 50, on one thread."""
    case, lines = CASES["T_B"], [["back end", "least ratio", "at n", "under 15 at n"]]
    backends = [NativeBackend(name) for name in instruction_sets() if name != "portable"]
    times = {}
    for n in range(6, 51):
        ours = {str(each): partial(each.count, case.kernel(n), 1, 0) for each in backends}
        times[n] = nanoseconds({**ours, "NumPy": case.fastest(n)[1]}, 0.05, rounds=4)
    for name in map(str, backends):
        ratios = {n: each["NumPy"] / each[name] for n, each in times.items()}
        worst, short = min(ratios, key=ratios.__getitem__), [n for n in ratios if ratios[n] < 15]
        lines.append([name, f"{ratios[worst]:.1f}", str(worst), ", ".join(map(str, short)) or "-"])
    show(lines)


def threads() -> None:
    """A whole `generate` of both robust t statistics at n = 25, on two threads against one."""
    backend = "native" if instruction_sets() else "numpy"
    job = partial(_generate, ["robust_ta", "robust_tb"], n=25, replicates=2e7, backend=backend)
    rounds = [[seconds_of(partial(job, threads=count)) for count in (1, 2)] for _ in range(4)]
    one, two = np.min(rounds, axis=0)
    print(f"One thread {one:.2f} s, two {two:.2f} s: {one / two:.2f} times faster.\n")


def variance() -> None:
    """The variance of a quantile by plain counting, over its variance by the conditional method."""
    p, sizes, replicates = np.array([0.975]), (4, 10, 25, 50), 10**6
    lines = [["p = 0.975", *(f"n = {n}" for n in sizes)]]
    for label in ("T_A", "T_B"):
        name = CASES[label].statistic
        errors = _generate(name, n=sizes, replicates=replicates).query("p == 0.975")["std_error"]
        plain = np.concatenate([_plain_error(name, n, p, replicates) for n in sizes])
        lines.append([label, *map(figure, (plain / errors) ** 2)])
    show(lines)


def paper() -> None:
    """Park and Wang's tables, every entry at least as precise as 1e8 plain replicates make it."""
    cases, sizes = [CASES["T_A"], CASES["T_B"]], range(4, 51)
    with TemporaryDirectory() as out:
        wall, cpu = time.perf_counter(), time.process_time()
        quantab.generate("robust_ta", n=sizes, method="exact", out=out, progress=False)
        pilots = quantab.generate("robust_tb", n=sizes, replicates=1e5, out=out, progress=False)
        used = sum(_match_paper(n, rows, out) for n, rows in pilots.groupby("n"))
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    tuned = {(case, n): case.fastest(n)[1] for case in cases for n in sizes}
    theirs = sum(nanoseconds(tuned, 0.05, rounds=3).values()) * 1e-9 * PARK_WANG_REPLICATES
    print(f"quantab: T_A exactly, T_B from {used:.2g} replicates: {wall:.0f} s, CPU {cpu:.0f} s.")
    print(f"Tuned NumPy would need {theirs:,.0f} s of CPU: {theirs / cpu:.0f} times as much.\n")


def _match_paper(n: int, rows: pd.DataFrame, out: str) -> int:
    """Adds replicates to T_B's rows until no error is larger, and returns how many that took."""
    p = np.array(PARK_WANG_LEVELS)
    wanted = _plain_error("robust_tb", n, p, PARK_WANG_REPLICATES)
    while (excess := (rows.set_index("p")["std_error"][p] / wanted).max()) > 1:
        replicates = int(rows["replicates"].iloc[0] * 1.03 * excess**2)
        rows = quantab.generate("robust_tb", n=n, replicates=replicates, out=out, progress=False)
    return int(rows["replicates"].iloc[0])


def _plain_error(statistic: str, n: int, p: np.ndarray, replicates: int) -> np.ndarray:
    """Of plain counting at its best, which is folded."""
    return quantile_slope(statistic, n, p) * np.sqrt((1 - p) * (p - 0.5) / replicates)


def blocks() -> None:
    """Exact block designs, written to a table."""
    designs: dict[str, dict[str, Any]] = {
        "the paper's 36 designs": {},
        "10 treatments, 30 blocks, n = 10": {"treatments": 10, "blocks": 30, "n": 10},
    }
    lines = [["design", "seconds"]]
    for label, design in designs.items():
        lines.append([label, figure(seconds_of(partial(_generate, "block_design", **design)))])
    show(lines)


def commands() -> None:
    """Time and peak memory of whole commands, the start of Python included."""
    lines = [["quantab ...", "seconds", "peak MB"]]
    for command in (
        "--version",
        "generate",
        "generate robust_ta robust_tb --n 4..50 --replicates 1e7",
        "generate robust_ta --n 10 --replicates 1e6",
        "generate robust_ta --n 10 --replicates 1e9",
    ):
        with TemporaryDirectory() as folder:
            lines.append([command, *measured(["-m", "quantab", *command.split()], folder)])
    show(lines)


def files() -> None:
    """Time and peak memory of reading data files and of whole tests, Python's start included."""
    lines = [["file", "MB", "job", "seconds", "peak MB"]]
    for case in large_files.CASES:
        with TemporaryDirectory() as folder:
            case.write(path := Path(folder, "data"))
            size = f"{path.stat().st_size / 1e6:.0f}"
            lines.append([case.label, size, "read", *measured(["-c", large_files.READ], folder)])
            for test in case.tests:
                words = ["-m", "quantab", "test", *test.split(), "--column", "y", "data"]
                lines.append([case.label, size, test, *measured(words, folder)])
    show(lines)


def _generate(statistic: str | list[str], **options: Any) -> pd.DataFrame:
    with TemporaryDirectory() as out:
        return quantab.generate(statistic, out=out, progress=False, **options)


if __name__ == "__main__":
    every_part = (
        kernels,
        every_size,
        threads,
        devices,
        variance,
        paper,
        blocks,
        lives,
        commands,
        files,
        compiler,
        models,
        as_written,
        studies,
        resampling,
        grids,
        toolchains,
        unit_roots,
        power,
    )
    parts = {part.__name__: part for part in every_part}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all take 20 minutes")
    names = parser.parse_args().parts or parts
    if unknown := set(names) - set(parts):
        parser.error(f"no part is called {unknown.pop()}: choose from {', '.join(parts)}")
    versions = f"NumPy {np.__version__}, SciPy {scipy.__version__}"
    print(f"{platform.machine()}, {summarise(open_backends())}, {versions}\n")
    log.setLevel("ERROR")  # the choice of back end is told once
    with threadpool_limits(1):
        for name in names:
            print(f"## {parts[name].__doc__}\n", flush=True)
            parts[name]()
