"""What this machine has: back ends, devices and versions."""

import platform
import re
import subprocess
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from cpu_fallback.backend import NumpyBackend
from cpu_fallback.native import NativeBackend, instruction_sets, is_installed
from cpu_fallback.native.toolchain import compiler
from gpu_sim.cuda.launcher import cuda_backends
from gpu_sim.kernel import BackendError
from quantab._version import __version__
from quantab.engine.backends import Backend


@dataclass(frozen=True)
class Device:
    backend: Backend
    gpu: int | None = None  # CUDA's number for it


@dataclass
class Machine:
    devices: list[Device] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # what cannot be used, and why


def find_devices() -> Machine:
    machine = Machine()
    # One at a time, so that each unusable GPU gives its own reason.
    for number in range(_visible_gpus()) or [None]:
        try:
            found = cuda_backends(None if number is None else [number])
            machine.devices += [Device(backend, number) for backend in found]
        except BackendError as error:
            name = "cuda" if number is None else f"cuda GPU {number}"
            machine.missing.append(f"{name}: not available: {error}")
    try:
        (usual := NativeBackend()).load_built_in()  # now, or a build would use up the GPUs' time
        names = [each for each in instruction_sets() if is_installed(each) or each == usual.variant]
        machine.devices += [Device(NativeBackend(name)) for name in names]
    except BackendError as error:
        machine.missing.append(f"native: not available: {error}")
    machine.devices.append(Device(NumpyBackend()))
    return machine


def versions() -> dict[str, str]:
    questions: dict[str, Callable[[], str]] = {
        "quantab": lambda: __version__,
        "Python": platform.python_version,
        "NumPy": lambda: import_module("numpy").__version__,
        "SciPy": lambda: import_module("scipy").__version__,
        "CuPy": lambda: import_module("cupy").__version__,
        "NVIDIA driver": _driver,
        "NVRTC": lambda: "{}.{}".format(*_cuda().nvrtc.getVersion()),
        "C++ compiler": _compiler,
        "system": lambda: f"{platform.system()} {platform.release()} {platform.machine()}",
        "CPU": _cpu_model,
    }
    answers = {name: _answer(question) for name, question in questions.items()}
    for number in range(_visible_gpus()):
        answers[f"GPU {number}"] = _answer(_gpu_model, number)
    return answers


def _answer(question: Callable[..., str], *arguments: int) -> str:
    try:
        return question(*arguments) or "not found"
    except Exception:  # a broken installation is what the report is for
        return "not found"


def _cuda() -> Any:
    return import_module("cupy").cuda


def _visible_gpus() -> int:
    try:
        return _cuda().runtime.getDeviceCount()
    except (ImportError, OSError, RuntimeError):  # cuda_backends says why
        return 0


def _driver() -> str:
    version = _cuda().runtime.driverGetVersion()
    return f"for CUDA {version // 1000}.{version % 1000 // 10}" if version else ""


def _gpu_model(number: int) -> str:
    found = _cuda().runtime.getDeviceProperties(number)
    facts = [found["name"].decode()]
    if "major" in found:
        facts.append(f"sm_{found['major']}{found['minor']}")
    if "multiProcessorCount" in found:
        facts.append(f"{found['multiProcessorCount']} multiprocessors")
    if "totalGlobalMem" in found:
        facts.append(f"{found['totalGlobalMem'] / 2**30:.0f} GiB")
    return ", ".join(facts)


def _compiler() -> str:
    command = compiler()
    return _first_line([*command, "--version"]) if command else ""


def _cpu_model() -> str:
    if platform.system() == "Darwin":
        return _first_line(["sysctl", "-n", "machdep.cpu.brand_string"])
    listing = Path("/proc/cpuinfo")
    model = listing.exists() and re.search(r"model name\s*: (.+)", listing.read_text())
    return model[1] if model else platform.processor()


def _first_line(command: list[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, timeout=5, check=True)
    return done.stdout.partition("\n")[0]
