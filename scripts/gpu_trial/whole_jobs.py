"""The stage that times whole commands, as a user would give them, and checks what they make."""

import io
import json
import os
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import quantab
from scripts.benchmark.unit_roots import MACKINNON, SIZES
from scripts.gallery.references import grubbs
from scripts.gpu_trial import timed_command
from scripts.gpu_trial.child import ROOT, command, is_rehearsal
from scripts.gpu_trial.results import verdict
from scripts.gpu_trial.stages import Row

_SECONDS_FOR_ONE = 70
_TABLES = "quantab-tables"


class _Job(NamedTuple):
    label: str
    words: str
    in_full: str
    in_rehearsal: str
    reference: str
    gaps: Callable[[Path, str], np.ndarray]  # in standard errors, from its folder and its output


def _from_shipped_tb(folder: Path, _: str) -> np.ndarray:
    ours = quantab.load_table("robust_tb", folder / _TABLES).query("p > 0.5")
    both = ours.merge(quantab.load_table("robust_tb"), on=["n", "pairs", "p"])
    return (both.quantile_x - both.quantile_y) / np.hypot(both.std_error_x, both.std_error_y)


def _from_mackinnon(folder: Path, _: str) -> np.ndarray:
    if is_rehearsal():  # too few sizes for a limit; MacKinnon's surface has -2.986 at 25
        row = quantab.load_table("df_constant", folder / _TABLES).query("p == 0.05")
        return (row["quantile"] + 2.986) / row["std_error"]
    gaps = []
    for key, theirs in MACKINNON.items():
        row = (
            quantab.response_surface(f"df_{key}", tables=folder / _TABLES).set_index("p").loc[0.05]
        )
        gaps.append((row["limit"] - theirs) / row["limit_error"])
    return np.array(gaps)


def _from_grubbs(folder: Path, _: str) -> np.ndarray:
    """His statistic has no scale, and its closed form is exact for so few values."""
    rows = quantab.load_table("grubbs", folder / _TABLES).query("p == 0.95 and n <= 11")
    return (rows["quantile"] - [grubbs(0.95, n=n) for n in rows["n"]]) / rows["std_error"]


def _from_noncentral_t(_: Path, output: str) -> np.ndarray:
    rows = pd.read_csv(io.StringIO(output)).query("test == 'student_t'")
    critical, centre = stats.t.isf(0.025, rows.n - 1), rows["shift"] * rows.n**0.5
    exact = stats.nct.sf(critical, rows.n - 1, centre) + stats.nct.sf(critical, rows.n - 1, -centre)
    return (rows.power - exact) / rows.std_error


def _from_garch_variance(_: Path, output: str) -> np.ndarray:
    rows = pd.read_csv(io.StringIO(output)).query("measure == 'mean'")
    return (rows["value"] - 1) / rows["std_error"]


_STUDIES = "scripts/benchmark/study_cases.py"
_JOBS = [
    _Job(
        "T_B, n = 4..50, 1e8 plain replicates",
        "generate robust_tb --method plain",
        "--n 4..50 --replicates 1e8",
        "--n 5 --replicates 2000",
        "the shipped table",
        _from_shipped_tb,
    ),
    _Job(
        "the default `generate`",
        "generate",
        "",
        "robust_tb --n 5 --replicates 2000",
        "the shipped T_B",
        _from_shipped_tb,
    ),
    _Job(
        "the Dickey-Fuller tutorial",
        "generate examples/time_series/unit_root.py:unit_root --null norm --name df",
        f"--n {','.join(map(str, SIZES))} --replicates 3e8",
        "--n 25 --replicates 4000",
        "published 5% points",
        _from_mackinnon,
    ),
    _Job(
        "Grubbs' statistic, 1,000 distributions of 1e6",
        "generate examples/outliers/grubbs.py:grubbs --null norm",
        "--n 5..54 --set scale=1..20",
        "--n 5 --set scale=1,2 --replicates 4000",
        "a closed form",
        _from_grubbs,
    ),
    _Job(
        "the power of 3 tests, 6 cases of 1e8",
        "power student_t wilcoxon robust_tb --format csv",
        "--n 10,30 --shift 0,0.25,0.5 --replicates 1e8",
        "--n 5,6 --shift 0.5 --replicates 1000",
        "the noncentral t",
        _from_noncentral_t,
    ),
    _Job(
        "a study with a GARCH sampler, 3 sizes of 3e8",
        f"simulate {_STUDIES}:mean_square --data {_STUDIES}:garch --format csv",
        "--n 50,100,250 --replicates 3e8",
        "--n 20 --replicates 1000 --fused",
        "its variance",
        _from_garch_variance,
    ),
    _Job(
        "`monte_carlo_test`, 1e10 permutations of 30 + 30",
        "scripts.gpu_trial.rank_sum_test",
        "1e10",
        "2000",
        "Wilcoxon's exact law",
        lambda _, output: np.array([float(output)]),
    ),
]


def jobs() -> Iterator[Row]:
    """A cold run has no compiled kernels. Both runs write to a new folder."""
    for job in _JOBS:
        label = f"a small copy of {job.label}" if is_rehearsal() else job.label
        with TemporaryDirectory() as cache:
            for state in ("cold",) if is_rehearsal() and job is not _JOBS[0] else ("cold", "warm"):
                with TemporaryDirectory() as folder:
                    yield {"job": label, "cache": state, **_timed(job, Path(folder), cache)}


def _timed(job: _Job, folder: Path, cache: str) -> Row:
    words = f"{job.words} {job.in_rehearsal if is_rehearsal() else job.in_full}".split()
    words = [str(ROOT / each) if ".py:" in each else each for each in words]
    began = perf_counter()
    try:
        output = subprocess.run(
            command(timed_command.__name__, timed_command.run_timed.__name__, *words),
            cwd=folder,
            env=os.environ | {"QUANTAB_CACHE": cache, "CUPY_CACHE_DIR": cache},
            stdout=subprocess.PIPE,
            text=True,
            check=True,
            timeout=None if is_rehearsal() else _SECONDS_FOR_ONE,
        ).stdout
    except subprocess.CalledProcessError:
        return {"result": verdict("see log.txt")}
    except subprocess.TimeoutExpired:
        return {"result": verdict(f"it was stopped after {_SECONDS_FOR_ONE} s")}
    whole, times = perf_counter() - began, json.loads((folder / timed_command.TIMES).read_text())
    gaps = np.abs(np.asarray(job.gaps(folder, output)))
    is_near = gaps.max() < stats.norm.isf(1e-4 / 2 / len(gaps))  # or once in 10,000 runs
    return {
        "whole, s": f"{whole:.1f}",
        "after imports, s": f"{times['after imports']:.1f}",
        "in kernels, s": f"{times['busy']:.2f}",
        "busy, after imports": f"{times['busy'] / times['after imports']:.0%}",
        "largest gap, in errors": f"{gaps.max():.1f} of {len(gaps):,}, from {job.reference}",
        "result": verdict(None if is_near else "that gap is too large"),
    }
