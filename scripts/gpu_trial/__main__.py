"""Checks and times quantab on a GPU, from a bare checkout, with no network and no install.

python -m scripts.gpu_trial --pack    first, on a connected machine
python -m scripts.gpu_trial           then on the machine with the GPU

With no GPU it rehearses each stage, small, on the tests' PTX runner.
"""

import argparse
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

from scripts.gpu_trial import pack
from scripts.gpu_trial.child import ROOT, command, is_rehearsal
from scripts.gpu_trial.results import FAILS, Results
from scripts.gpu_trial.stages import STAGES

SECONDS_IN_ALL = 470


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "python -m scripts.gpu_trial",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--pack", action="store_true", help=f"only fill {pack.FOLDER.name}/")
    parser.add_argument("--stage", nargs="+", choices=STAGES, help="only these (default: all)")
    parser.add_argument("--out", type=Path, default="gpu-trial", help="default: gpu-trial")
    given = parser.parse_args(arguments)
    if given.pack:
        pack.fill()
        return 0
    wheels = pack.unpack()
    try:
        given.out.mkdir(parents=True, exist_ok=True)
        results = Results(given.out.resolve())
    except OSError as error:
        sys.exit(f"cannot write to {given.out}: {error.strerror}")
    return _run(given.stage or list(STAGES), results, wheels)


def _run(names: list[str], results: Results, wheels: list[Path]) -> int:
    deadline = monotonic() + SECONDS_IN_ALL
    with TemporaryDirectory() as scratch:
        paths = [ROOT, *wheels, *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = {"QUANTAB_PTX_BUILDS": scratch, **os.environ} | {
            "PYTHONPATH": os.pathsep.join(map(str, paths)),
            "PYTHONDONTWRITEBYTECODE": "",  # or every process would compile quantab again
            "QUANTAB_CACHE": scratch,
            "CUPY_CACHE_DIR": scratch,
        }
        for name in names:
            began = monotonic()
            results.begin(name, is_rehearsal())
            # The PTX runner is slow, and a rehearsal borrows nobody's minutes.
            seconds = 600 if is_rehearsal() else min(STAGES[name].seconds, deadline - began)
            if fault := _run_stage(name, results, environment, seconds):
                results.add(name, {"result": f"{FAILS}: {fault}"})
            results.end(name, monotonic() - began)
            print(results.section(name), flush=True)
    print(f"Wrote {results.report}")
    return int(any(map(results.has_failed, names)))


def _run_stage(name: str, results: Results, environment: dict[str, str], seconds: float) -> str:
    """In a process of its own, which a fault on the card may end. Returns any such fault."""
    if seconds <= 0:
        return "no time was left for it"
    words = command("scripts.gpu_trial.stages", "run_stage", name, str(results.folder))
    with results.log.open("a") as log:
        stage = subprocess.Popen(
            words, cwd=ROOT, env=environment, stdout=log, stderr=log, start_new_session=True
        )
    try:
        status = stage.wait(seconds)
    except subprocess.TimeoutExpired:
        return f"it was stopped after {seconds:.0f} s"
    finally:
        with suppress(ProcessLookupError):
            os.killpg(stage.pid, signal.SIGKILL)  # with whatever it started
        stage.wait()
    return f"it ended with status {status}: see {results.log.name}" if status else ""


if __name__ == "__main__":
    for ending in (signal.SIGTERM, signal.SIGHUP):  # or the stage would stay on the card
        signal.signal(ending, signal.default_int_handler)
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("Stopped. The report holds the stages that ended.")
