"""Checks and times each kernel on each device. Whatever fails is recorded, and the rest go on."""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from time import monotonic

import numpy as np
from tqdm import tqdm

from cpu_fallback.native.toolchain import compiler
from gpu_sim.kernel import BackendError, Kernel
from quantab.cli.doctor import plain_cupy, users_statistic
from quantab.cli.doctor.machine import Device
from quantab.cli.doctor.rates import plain_rate, rate
from quantab.engine.agreement import disagreement
from quantab.engine.backends import Backend

TIMED, CHECKED = 20, (5, 20, 101)  # 101 takes the GPU's path for long samples
AGREES, DISAGREES, FAILS = "agrees", "DISAGREES", "FAILS"
_OUT_OF_TIME = "the minute ran out; a second run is quicker, as it need not compile"


@dataclass(frozen=True)
class Patience:
    """In seconds."""

    on_cpu: float  # for one timing
    on_gpu: float
    in_all: float = 60  # after which no GPU is timed; no check is left out


@dataclass(frozen=True)
class Remark:
    column: str
    kernel: str
    text: str


@dataclass
class Findings:
    """The tables go by column, which is a back end or plain CuPy on a GPU, and then by kernel."""

    kernels: list[str]
    verdicts: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    rates: dict[str, dict[str, float]] = field(default_factory=lambda: defaultdict(dict))
    faults: list[Remark] = field(default_factory=list)
    omissions: list[Remark] = field(default_factory=list)


def examine(
    devices: list[Device],
    checked: list[Kernel],
    timed: list[Kernel],
    patience: Patience,
    with_plain_cupy: bool,
) -> Findings:
    by_name: dict[str, Kernel | None] = {}  # None stands for the compiled statistic
    for kernel in timed:
        by_name.setdefault(kernel.name, kernel)
    by_name[users_statistic.NAME] = None
    exam = _Examination(Findings(list(by_name)), patience, monotonic() + patience.in_all)
    backends = [device.backend for device in devices]
    steps: list[Callable[[], None]] = []
    for backend in (each for each in backends if each.name != "numpy"):
        steps.append(partial(_compile_in_parallel, backend, checked))
        for kernel in checked:
            steps.append(partial(exam.check, backend, kernel.name, kernel.n, kernel))
        steps += [partial(exam.check, backend, users_statistic.NAME, n, None) for n in CHECKED]
    for device in sorted(devices, key=lambda each: each.backend.on_device):  # the CPU is brief
        steps += [partial(exam.time, device.backend, *each) for each in by_name.items()]
        if with_plain_cupy and device.gpu is not None:
            steps += [partial(exam.time_plain, device.gpu, *each) for each in by_name.items()]
    for step in tqdm(steps, "checking and timing", unit="step", leave=False, disable=None):
        step()
    return exam.findings


@dataclass(frozen=True)
class _Examination:
    findings: Findings
    patience: Patience
    deadline: float

    def check(self, backend: Backend, name: str, n: int, kernel: Kernel | None) -> None:
        verdicts = self.findings.verdicts[str(backend)]
        if kernel is None and _lacks_compiler(backend):
            self.findings.omissions.append(Remark(str(backend), name, "there is no C++ compiler"))
            return
        try:
            verdict = DISAGREES
            if kernel is None:
                fault = users_statistic.disagreement(backend, n)
            else:
                fault = disagreement(backend, kernel)
        except Exception as error:
            verdict, fault = FAILS, _cause(error)
        if fault:
            verdicts[name] = verdict
            self.findings.faults.append(
                Remark(str(backend), f"{name} at n = {n}", f"{verdict}: {fault}")
            )
        verdicts.setdefault(name, AGREES)

    def time(self, backend: Backend, name: str, kernel: Kernel | None) -> None:
        def simulate(replicates: int) -> object:
            if kernel is not None:
                return backend.count(kernel, 1, 0, replicates)
            if backend.name == "numpy":
                samples = users_statistic.draw(np.random.default_rng(1), replicates, TIMED)
                return users_statistic.largest_gap(samples)
            return backend.count(users_statistic.kernel(TIMED), 1, 0, replicates)

        column = str(backend)
        if backend.name != "numpy" and self.findings.verdicts[column].get(name) != AGREES:
            return
        seconds = self.patience.on_gpu if backend.on_device else self.patience.on_cpu
        measure = partial(rate, simulate, seconds)
        if cause := self._measure(column, name, measure, is_brief=not backend.on_device):
            self.findings.faults.append(Remark(column, name, f"{FAILS} when timed: {cause}"))

    def time_plain(self, gpu: int, name: str, kernel: Kernel | None) -> None:
        def measure() -> float:
            cupy = import_module("cupy")
            device = cupy.cuda.Device(gpu)
            device.use()  # `with` would go back to GPU 0, which may be unusable
            if kernel is None:
                plain = plain_cupy.of_users_statistic(TIMED)
            else:
                plain = plain_cupy.of_kernel(cupy, kernel)
            try:
                return plain_rate(cupy, device, plain, self.patience.on_gpu)
            finally:
                cupy.get_default_memory_pool().free_all_blocks()

        column = f"plain CuPy on GPU {gpu}"
        if cause := self._measure(column, name, measure):
            self.findings.omissions.append(Remark(column, name, cause))

    def _measure(
        self, column: str, name: str, measure: Callable[[], float], is_brief: bool = False
    ) -> str | None:
        """Records the rate, or returns the cause of its failure."""
        rates = self.findings.rates[column]
        if monotonic() > self.deadline and not is_brief:
            self.findings.omissions.append(Remark(column, name, _OUT_OF_TIME))
            return None
        try:
            rates[name] = measure()
        except Exception as error:
            return _cause(error)
        return None


def _compile_in_parallel(backend: Backend, kernels: list[Kernel]) -> None:
    """A compile that fails here fails again in its check, and is recorded there."""
    pool = ThreadPoolExecutor(8)
    try:
        for compiling in [pool.submit(backend.prepare, kernel) for kernel in kernels]:
            compiling.exception()
    finally:
        pool.shutdown(cancel_futures=True)


def _lacks_compiler(backend: Backend) -> bool:
    return not backend.on_device and compiler() is None


def _cause(error: Exception) -> str:
    kind = "" if isinstance(error, BackendError) else f"{type(error).__name__}: "
    return kind + " ".join(str(error).split())[:600]
