"""A strict stand-in for the few CuPy calls that quantab makes.

It compiles the text that it is given for the host, under the address and undefined-behaviour
sanitizers. Unlike CuPy it checks each argument's type, and that memory and code stay on their
device. As in CUDA 12, a new thread's device is 0, and choosing a device opens a context on it.
"""

import hashlib
import os
import subprocess
import tempfile
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from filelock import FileLock

COMPILER = os.environ.get("CXX", "c++")
_FLAGS = (
    "-std=c++17 -w -pipe -fsanitize=address,undefined -fno-sanitize-recover=all "
    "--param=asan-instrumentation-with-call-threshold=0 -x c++"  # the same checks, built sooner
)


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"cudaError {status}")
        self.status = status


class Array:
    """Not a NumPy array, so host code that takes it for one fails."""

    def __init__(self, cupy, values):
        cupy.set_device(cupy.current())
        self._cupy, self.values, self.device = cupy, np.array(values, order="C"), cupy.current()

    def __array__(self, *_, **__):
        raise TypeError("implicit conversion to a NumPy array is not allowed")

    def max(self, axis):
        return Array(self._cupy, self.values.max(axis))

    def get(self):
        self._cupy.copies_to_host += 1
        return self.values.copy()


class CuPy:
    def __init__(self, programs, devices=1):
        self._programs, self._thread = programs, threading.local()
        self.launches, self.copies_to_host, self.compiled = [], 0, []
        self.before_launch = lambda device: None  # tests raise from here
        self.edit = lambda code: code  # and plant bugs here
        self.contexts, self.busy = set(), set()  # devices that were opened, and that cannot be
        self.architectures, self.compiles_for = [86] * devices, (50, 75, 86, 120)
        runtime = SimpleNamespace(
            getDeviceCount=lambda: devices,
            getDeviceProperties=self._properties,
            driverGetVersion=lambda: 12090,
        )
        nvrtc = SimpleNamespace(
            getVersion=lambda: (12, 9), getSupportedArchs=lambda: self.compiles_for
        )
        self.cuda = SimpleNamespace(
            runtime=runtime, nvrtc=nvrtc, Device=lambda number: _Device(self, number)
        )

    def current(self):
        return getattr(self._thread, "device", 0)

    def set_device(self, number):
        if number in self.busy:
            raise CUDARuntimeError(46)
        self._thread.device = number
        self.contexts.add(number)

    def _properties(self, device):
        major, minor = divmod(self.architectures[device], 10)
        return {"name": b"Double %d" % device, "major": major, "minor": minor}

    def asarray(self, values):
        return Array(self, values)

    def asnumpy(self, array):
        return array.get()

    def zeros(self, size, dtype):
        return Array(self, np.zeros(size, dtype))

    def RawModule(self, *, code, options):
        assert isinstance(options, tuple)
        self.compiled.append((code, options))
        return SimpleNamespace(get_function=lambda name: self._function(self.edit(code), name))

    def _function(self, code, name):
        if self.architectures[self.current()] < min(self.compiles_for):
            raise RuntimeError("nvrtc: error: invalid value for --gpu-architecture (-arch)")
        program, home = self._build(code, name), self.current()

        def launch(grid, block, arguments):
            (blocks,), (threads,) = grid, block
            assert 0 < blocks < 2**31 and 0 < threads <= 1024
            assert self.current() == home, "the function was loaded on another device"
            self.before_launch(home)
            with tempfile.TemporaryDirectory() as folder:
                files = [Path(folder, str(number)) for number in range(len(arguments))]
                words = [self._pass(*pair) for pair in zip(arguments, files, strict=True)]
                _run([program, str(blocks), str(threads), *words])
                for argument, file in zip(arguments, files, strict=True):
                    if isinstance(argument, Array):
                        argument.values.flat = np.fromfile(file, argument.values.dtype)
            self.launches.append((home, blocks * threads))

        return launch

    def _pass(self, argument, file):
        if isinstance(argument, Array):
            assert argument.device == self.current(), "the array is on another device"
            argument.values.tofile(file)
            return f"{argument.values.dtype}*:{file}"
        assert np.isscalar(argument), "a host array cannot be passed to a kernel"
        np.array(argument).tofile(file)  # Python's numbers become 64-bit, as in CuPy
        return f"{np.array(argument).dtype}:{file}"

    def _build(self, code, name):
        device = Path(__file__).with_name("device.h").read_text()
        text = (
            f"{device}{code}\nint main(int n, char** words) {{ return launch({name}, n, words); }}"
        )
        program = self._programs / hashlib.sha256(text.encode()).hexdigest()
        with FileLock(f"{program}.lock"):
            if not program.exists():
                _run([COMPILER, *_FLAGS.split(), "-", "-o", program], text)
        return program


class _Device:
    def __init__(self, cupy, number):
        self._cupy, self._number, self._before = cupy, number, []

    def use(self):
        self._cupy.set_device(self._number)

    def __enter__(self):
        self._before.append(self._cupy.current())
        self.use()
        return self

    def __exit__(self, *_):
        self._cupy.set_device(self._before.pop())

    def synchronize(self):
        with self:
            pass


def _run(command, text=""):
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0:symbolize=0"}
    done = subprocess.run(command, input=text, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise RuntimeError(done.stderr)
