"""The trial's stages, in order. Each is a function that yields the rows of a table."""

from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

Row = dict[str, str]


class Stage(NamedTuple):
    module: str  # which has a function of the stage's name
    seconds: float  # after which it is stopped
    heading: str


STAGES = {
    "machine": Stage("checks", 30, "The machine"),
    "kernels": Stage("checks", 60, "Built-in kernels, against NumPy"),
    "examples": Stage("checks", 60, "The examples, against their functions in float64"),
    "tests": Stage("checks", 60, "The tests marked `gpu`"),
    "resume": Stage("resuming", 50, "A run that is killed and resumed"),
    "sanitizer": Stage("checks", 50, "compute-sanitizer"),
    "jobs": Stage("whole_jobs", 220, "Whole jobs"),
    "rivals": Stage(
        "rival_rates", 150, "Kernels and their rivals, in nanoseconds for each replicate"
    ),
    "sweep": Stage("launch_settings", 50, "Launch settings, as times over those of the default"),
}


def run_stage(name: str, folder: str) -> None:
    """Each row is stored as it comes."""
    from gpu_sim.cuda.launcher import cuda_backends
    from gpu_sim.kernel import BackendError
    from scripts.gpu_trial.child import is_rehearsal
    from scripts.gpu_trial.results import FAILS, SKIPPED, Results

    results = Results(Path(folder))
    module = import_module(f"scripts.gpu_trial.{STAGES[name].module}")
    try:
        cuda_backends([0])
    except BackendError as why:
        results.add(name, {"result": f"{SKIPPED if is_rehearsal() else FAILS}: {why}"})
        if name != "machine":
            return
    rows: Callable[[], Iterator[Row]] = getattr(module, name)
    for row in rows():
        results.add(name, row)
