"""The stage that kills a run, resumes it, and holds its table against that of an unbroken run."""

import os
import signal
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import pandas as pd
from scipy import stats

import quantab
from quantab.engine.scheduling import pacing, scheduler
from quantab.store.checkpoints import decode
from scripts.benchmark.models import example
from scripts.gpu_trial.child import command, is_rehearsal
from scripts.gpu_trial.results import verdict
from scripts.gpu_trial.stages import Row

_N, _REPLICATES = (3, 8000) if is_rehearsal() else (20, 10**9)


def resume() -> Iterator[Row]:
    with TemporaryDirectory() as broken, TemporaryDirectory() as unbroken:
        killed = subprocess.run(command(__name__, run_until_killed.__name__, broken)).returncode
        saved, fault = _saved(broken), ""
        with patch.object(scheduler, "_count", wraps=scheduler._count) as count:
            resumed = _generate(broken)
        again = sum(len(call.args[1]) for call in count.call_args_list)
        if killed != -signal.SIGKILL or not 0 < saved < _REPLICATES:
            fault = f"the run was not killed on its way, and ended with status {killed}"
        elif again != _REPLICATES - saved:
            fault = "it did not carry on from its checkpoint"
        elif not resumed.equals(_generate(unbroken)):
            fault = "its table is not that of an unbroken run"
    counts = {"replicates": _REPLICATES, "saved when killed": saved, "simulated afterwards": again}
    yield {key: f"{each:,}" for key, each in counts.items()} | {"result": verdict(fault)}


def run_until_killed(out: str) -> None:
    count = scheduler._count

    def count_or_die(job: scheduler.Job, span: range, backend: scheduler.Backend) -> object:
        if span.start >= _REPLICATES // 2:
            while not _saved(out):
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGKILL)
        return count(job, span, backend)

    with (
        patch.object(scheduler, "_count", count_or_die),
        patch.object(scheduler, "SECONDS_BETWEEN_SAVES", 0.01),
        patch.object(pacing.Pace, "size", lambda *_: _REPLICATES // 8),
    ):
        _generate(out)


def _generate(out: str) -> pd.DataFrame:
    options: dict[str, Any] = {
        "replicates": _REPLICATES,
        "fused": True,
        "devices": [0],
        "progress": False,
    }
    return quantab.generate(
        example("dixon"), name="dixon", null=stats.norm(), n=_N, out=out, **options
    )


def _saved(out: str) -> int:
    files = Path(out).glob("*/*.checkpoint")
    return sum(decode(each.read_bytes()).progress.done for each in files)
