"""The stages that ask whether the card's answers are right."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from importlib import import_module, metadata
from typing import Any

from gpu_sim.cuda.launcher import cuda_backends
from gpu_sim.kernel import Kernel
from quantab.cli.doctor.machine import versions
from quantab.engine.agreement import disagreement
from quantab.engine.backends import Backend, thread_count
from quantab.engine.fused.pilot import fused_job
from quantab.engine.goal import Goal
from quantab.engine.reducers.base import Pilot
from quantab.engine.reducers.beyond import Beyond
from quantab.engine.reducers.histograms import histogram_for
from quantab.engine.reducers.sums import Sums
from quantab.quantiles.counts import first_cell
from quantab.statistics.examples import every_kernel
from quantab.store.checkpoints import Recipe
from quantab.tabulate.own import table_task
from scripts.gallery.entries import ENTRIES, Entry
from scripts.gpu_trial.child import command, is_rehearsal
from scripts.gpu_trial.results import SKIPPED, verdict
from scripts.gpu_trial.stages import Row
from scripts.measure.kernel_report import example_kernel

_SIZES = 4, 16, 17, 50, 64, 65, 1000  # on each side of where a kernel changes its method


def machine() -> Iterator[Row]:
    libraries = {each.name.lower(): each.version for each in metadata.distributions() if each.name}
    found = versions() | {"CPU cores": str(thread_count(None))}
    for name, value in (found | {"JAX": libraries.get("jax", "not found")}).items():
        yield {"part": name, "version": value}


def kernels() -> Iterator[Row]:
    (card,), sizes = cuda_backends([0]), (5,) if is_rehearsal() else _SIZES
    every = [kernel for n in sizes for kernel in every_kernel(n)]
    if is_rehearsal():  # the tests run each of them there
        every = [kernel for kernel in every if kernel.name == "robust_tb"]
    faults = _in_parallel(partial(disagreement, card), every)
    for name in dict.fromkeys(kernel.name for kernel in every):
        pairs = zip(every, faults, strict=True)
        wrong = [
            f"at n = {each.n}, {fault}" for each, fault in pairs if fault and each.name == name
        ]
        result = verdict("; ".join(wrong))
        yield {"kernel": f"`{name}`", "n": ", ".join(map(str, sizes)), "result": result}


def examples() -> Iterator[Row]:
    entries = [each for each in ENTRIES if each.name == "dixon" or not is_rehearsal()]
    faults = _in_parallel(partial(_fault_of_example, cuda_backends([0])[0]), entries)
    by_result: dict[str, list[str]] = {}
    for entry, fault in zip(entries, faults, strict=True):
        by_result.setdefault(verdict(fault), []).append(entry.name)
    for result, names in by_result.items():
        yield {"examples": f"{len(names)}: {', '.join(names)}", "result": result}


def _fault_of_example(card: Backend, entry: Entry) -> str | None:
    """The pilot holds the kernel's values against the function's, and `count` checks its counts."""
    replicates, setting = 1000 if is_rehearsal() else 10**6, entry.finite_indices
    recipe = Recipe(entry.name, setting, "plain", 1)
    job = fused_job(card, table_task(entry.model(setting), recipe, Goal(replicates)))
    counts, outputs = job.count(card, 0, replicates), range(len(job.outputs))
    counted = sum(counts.between(first_cell(k, 0), first_cell(k, 2)).total for k in outputs) / len(
        outputs
    )
    return None if counted == replicates else f"it counted {counted:,} of {replicates:,}"


def tests() -> Iterator[Row]:
    workers = "0" if is_rehearsal() else "5"
    words = [sys.executable, "-m", "pytest", "-q", "-m", "gpu", "-n", workers]
    status, summary = _last_line(words)
    result = verdict(status and "see log.txt")
    if not status and "passed" not in summary:
        result = f"{SKIPPED}: they need a real card"
    yield {"pytest": summary, "result": result}


def sanitizer() -> Iterator[Row]:
    if is_rehearsal() or not (program := shutil.which("compute-sanitizer")):
        launch_for_the_sanitizer()  # which the PTX runner checks too
        yield {"result": f"{SKIPPED}: it needs compute-sanitizer and a real card"}
        return
    launches = command(__name__, launch_for_the_sanitizer.__name__)
    status, summary = _last_line([program, "--tool=memcheck", "--error-exitcode=1", *launches])
    yield {"memcheck": summary.strip("= "), "result": verdict(status and "see log.txt")}


def launch_for_the_sanitizer() -> None:
    """Built-in and compiled kernels, in shared and local memory, with a last block not full."""
    import_module("cupy").cuda.set_allocator(None)  # a pool's spare room would hide an overrun
    (card,), sizes = cuda_backends([0]), (5,) if is_rehearsal() else (4, 64, 65)
    chosen: list[Kernel] = [kernel for n in sizes for kernel in every_kernel(n)]
    for kernel in [each for each in chosen if each.name == "robust_tb" or not is_rehearsal()]:
        card.count(kernel, 1, 0, 301)
    for entry in ENTRIES:
        if entry.name in (("dixon",) if is_rehearsal() else ("kolmogorov", "adf", "unit_root")):
            kernel = example_kernel(entry, entry.finite_indices["n"])
            card.count(replace(kernel, trusted=None), 1, 0, 5001)  # which more than fills the list
            with_ties = Pilot(*[card.values(kernel, 1, 0, 301)[0].round(1).astype(float)] * 2)
            others = histogram_for(with_ties), Sums.around(with_ties), Beyond.of([0], [1])
            card.count(
                replace(kernel, reducers=[[*own, *others] for own in kernel.reducers]), 1, 0, 301
            )


def _in_parallel(find_fault: Callable[[Any], str | None], things: list[Any]) -> list[str | None]:
    def attempt(thing: Any) -> str | None:
        try:
            return find_fault(thing)
        except Exception as error:
            return f"{type(error).__name__}: {error}"

    with ThreadPoolExecutor(os.cpu_count()) as threads:
        return list(threads.map(attempt, things))


def _last_line(words: list[str]) -> tuple[int, str]:
    """A program's status, and the last line that it prints. The whole goes to the log."""
    done = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    print(done.stdout, flush=True)
    return done.returncode, done.stdout.strip().rpartition("\n")[2]
