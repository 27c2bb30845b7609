"""Compiles kernels with NVRTC, which needs no GPU, and prints their registers and spills.

.venv/bin/python -m scripts.measure.kernel_report [--arch 86] [--compile-time | --instructions]
"""

import argparse
import re
import time
from dataclasses import dataclass, replace

import numpy as np

from gpu_sim.cuda.source import OPTIONS, source
from gpu_sim.kernel import Kernel
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.source.watch import Watch
from quantab.engine.reducers.base import LARGEST_FOLDED
from quantab.engine.reducers.histograms import Histogram
from quantab.model.drawn import in_a_kernel
from quantab.statistics import CATALOGUE
from quantab.statistics.examples import every_kernel
from scripts.gallery.entries import ENTRIES, Entry
from scripts.measure.sass.listing import listing_of
from scripts.measure.sass.warps import Issued, issued

_COUNTED = 1024  # replicates


@dataclass(frozen=True)
class Compiled:
    registers: int
    spilled_bytes: int
    stack_bytes: int
    shared_bytes: int
    ptx: str
    cubin: bytes


def compile_kernel(kernel: Kernel, arch: int, *further_options: str) -> Compiled:
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(source(kernel), "run.cu", [], [])
    added_by_cupy = ["-ftz=true", f"-arch=sm_{arch}", "--device-as-default-execution-space"]
    options = [*OPTIONS, *added_by_cupy, "--ptxas-options=-v", *further_options]
    if nvrtc.getVersion() >= (12, 9):  # with a driver it caches, and a hit has an empty log
        options.append("--no-cache")
    try:
        nvrtc.compileProgram(program, options)
        log, ptx = nvrtc.getProgramLog(program), nvrtc.getPTX(program).decode()
        cubin = nvrtc.getCUBIN(program) + b"\0"  # CuPy takes its last byte for the end of a text
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    finally:
        nvrtc.destroyProgram(program)
    if "warning" in log or "registers" not in log:
        raise RuntimeError(log)

    def total(what: str) -> int:
        return sum(map(int, re.findall(rf"(\d+) {what}", log)))

    figures = map(total, ["registers", "bytes spill", "bytes stack frame", "bytes smem"])
    registers, spilled, stack, shared = figures
    return Compiled(registers, spilled, stack, shared, ptx, cubin)


def print_registers(arch: int) -> None:
    sizes = (10, 25, 50, 1000)
    print(f"sm_{arch}: registers / bytes spilled / bytes of stack / bytes of shared memory\n")
    print("| kernel | " + " | ".join(f"n = {n}" for n in sizes) + " |")
    print("|---" * (len(sizes) + 1) + "|")
    by_size = [{kernel.name: kernel for kernel in every_kernel(n)} for n in sizes]
    for name in by_size[0]:
        results = [compile_kernel(kernels[name], arch) for kernels in by_size]
        entries = [
            f"{r.registers} / {r.spilled_bytes} / {r.stack_bytes} / {r.shared_bytes}"
            for r in results
        ]
        print(f"| `{name}` | " + " | ".join(entries) + " |", flush=True)


def print_compile_time(arch: int) -> None:
    kernels = {}
    for statistic in (CATALOGUE["robust_ta"], CATALOGUE["robust_tb"]):
        assert statistic.kernel
        for setting in statistic.settings({"n": range(4, 51)}):
            kernel = statistic.kernel(statistic.methods[0], **setting)
            kernels[source(kernel)] = kernel  # as in CuPy's cache
    seconds = sum(_seconds_to_compile(kernel, arch) for kernel in kernels.values())
    print(f"robust_ta and robust_tb, n = 4..50: {len(kernels)} compiles, {seconds:.1f} s of CPU")
    each = {entry.name: _seconds_to_compile(example_kernel(entry, 50), arch) for entry in ENTRIES}
    slowest = max(each, key=each.__getitem__)
    print(
        f"The slowest of {len(each)} examples at n = 50 is {slowest}: {each[slowest]:.1f} s of CPU"
    )


def _seconds_to_compile(kernel: Kernel, arch: int) -> float:
    started = time.process_time()
    compile_kernel(kernel, arch)
    return time.process_time() - started


def example_kernel(entry: Entry, n: int) -> Kernel:
    """It counts every value in a histogram."""
    setting = entry.indices | (
        {"n": n + (entry.name == "hotelling")} if "n" in entry.indices else {}
    )
    drawn = in_a_kernel((model := entry.model(setting)).samples)
    kernel = compiled_kernel(model.functions, *drawn, Watch.ABSORBED)
    trusted = np.tile([-LARGEST_FOLDED, LARGEST_FOLDED], (kernel.outputs, 1))
    return replace(kernel, reducers=[[Histogram(0, 0, 0)]] * kernel.outputs, trusted=trusted)


def counted(kernel: Kernel) -> Issued:
    """For sm_86, whose machine code is the one that can be run here."""
    return issued(listing_of(compile_kernel(kernel, 86).cubin), kernel, 1, _COUNTED)


def print_instructions() -> None:
    kernels = {
        f"`{kernel.name}`, n = {n}": kernel
        for n in (10, 50)
        for kernel in reversed(every_kernel(n))
        if kernel.name in ("robust_ta", "robust_tb", "gumbel")
    }
    entry = next(each for each in ENTRIES if each.name == "anderson_darling")
    kernels["Anderson-Darling, compiled, n = 50"] = example_kernel(entry, 50)
    print("| kernel | instructions | lanes active | passes over shared memory | local accesses |")
    print("|---" * 5 + "|")
    for name, kernel in kernels.items():
        found = counted(kernel)
        figures = (
            f"{found.instructions:,.0f} | {found.lanes_active:.0%} | {found.bank_conflicts:.2f}"
        )
        print(f"| {name} | {figures} | {found.local_accesses:,.0f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arch", type=int, default=86)
    parser.add_argument("--compile-time", action="store_true")
    parser.add_argument("--instructions", action="store_true", help="that a warp issues, on sm_86")
    arguments = parser.parse_args()
    if arguments.instructions:
        print_instructions()
    else:
        (print_compile_time if arguments.compile_time else print_registers)(arguments.arch)
