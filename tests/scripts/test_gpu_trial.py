"""The GPU trial: its rehearsal, what it keeps of a stage that fails, and its rivals' formulas."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

from scripts.gpu_trial import __main__ as trial
from scripts.gpu_trial import pack, rival_cases
from scripts.gpu_trial.results import Results
from scripts.gpu_trial.stages import STAGES


@pytest.mark.usefixtures("two_cards")
@pytest.mark.parametrize("stage", STAGES)
def test_each_stage_is_rehearsed_and_no_figure_is_called_a_gpus(stage):
    words = [sys.executable, "-m", "scripts.gpu_trial", "--stage", stage, "--out", Path.cwd()]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    report = Path("report.md").read_text()
    assert done.returncode == 0, report + Path("log.txt").read_text()
    assert "No figure here is a GPU's" in report and str(ROOT) not in report
    assert ("skipped" in report) == (stage in ("tests", "sanitizer"))
    assert "passes" in report or stage in ("machine", "sweep", "tests", "sanitizer")


CRASH = """
import os, sys, pathlib
from scripts.gpu_trial.results import Results
Results(pathlib.Path(sys.argv[2])).add(sys.argv[1], {"kernel": "first", "result": "passes"})
os._exit(9 if sys.argv[1] == "kernels" else 0)
"""


def test_a_crash_loses_no_row_and_stops_no_other_stage(monkeypatch):
    monkeypatch.setattr(trial, "command", lambda *a: [sys.executable, "-c", CRASH, *a[2:]])
    assert trial.main(["--stage", "kernels", "sweep"]) == 1
    assert trial.main(["--stage", "sweep"]) == 0
    kernels, sweep = Path("gpu-trial/report.md").read_text().split("\n## ")[1:]
    assert "| first | passes |" in kernels and "FAILS: it ended with status 9" in kernels
    assert sweep.count("| first | passes |") == 1


def test_a_stage_that_hangs_is_stopped(monkeypatch):
    monkeypatch.setattr(trial, "command", lambda *_: ["sleep", "600"])
    fault = trial._run_stage("kernels", Results(Path.cwd()), {"PATH": "/bin:/usr/bin"}, 0.1)
    assert "stopped" in fault


def test_a_pack_from_other_sources_is_not_used(monkeypatch):
    (libraries := Path("pack") / pack._sources_digest()).mkdir(parents=True)
    (libraries / "_cpu.so").touch()
    (native := Path("native")).mkdir()
    monkeypatch.setattr(pack, "FOLDER", Path("pack"))
    digest = libraries.name
    monkeypatch.setattr(pack, "_NATIVE", native)
    with pytest.raises(SystemExit, match="other sources"):
        pack.unpack()
    monkeypatch.setattr(pack, "_sources_digest", lambda: digest)
    pack.unpack()
    assert (native / "_cpu.so").exists()


@pytest.mark.parametrize("case", rival_cases.CASES, ids=str)
def test_a_rival_finds_the_kernels_statistic(case):
    formula = case.formula(np, "scipy.special")
    case.check(formula, np, np.asarray)
    with pytest.raises(ArithmeticError):
        case.check(lambda x: 1.01 * formula(x), np, np.asarray)
