"""Compiles kernels with NVRTC, which needs no GPU, and prints their registers and spills.

.venv/bin/python -m scripts.measure.kernel_report [--arch 86] [--compile-time]
"""

import argparse
import re
import time
from dataclasses import dataclass

from gpu_sim.cuda.source import OPTIONS, source
from gpu_sim.kernel import Kernel
from quantab.statistics import CATALOGUE
from quantab.statistics.examples import every_kernel


@dataclass(frozen=True)
class Compiled:
    registers: int
    spilled_bytes: int
    stack_bytes: int
    shared_bytes: int
    ptx: str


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
    return Compiled(registers, spilled, stack, shared, ptx)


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
    started = time.process_time()
    for kernel in kernels.values():
        compile_kernel(kernel, arch)
    seconds = time.process_time() - started
    print(f"robust_ta and robust_tb, n = 4..50: {len(kernels)} compiles, {seconds:.1f} s of CPU")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arch", type=int, default=86)
    parser.add_argument("--compile-time", action="store_true")
    arguments = parser.parse_args()
    (print_compile_time if arguments.compile_time else print_registers)(arguments.arch)
