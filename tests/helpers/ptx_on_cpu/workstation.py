"""Imaginary cards, behind the functions of CuPy's `runtime` and `driver` modules."""

import ctypes
import threading
from dataclasses import dataclass, field
from itertools import count
from time import perf_counter
from typing import NamedTuple

from ptx_on_cpu.building import built
from ptx_on_cpu.translation import Translation, translated

MULTIPROCESSORS, THREADS_EACH, BLOCKS_EACH = 2, 1536, 8  # so a wave is small
_INVALID_DEVICE, _NO_MEMORY, _INSUFFICIENT_DRIVER = 101, 2, 35
_POISON = 0xFE  # as a float, -1.7e38: a read before a write shows
_MOST_CARDS = 3

_libc = ctypes.CDLL(None)
_libc.aligned_alloc.restype = ctypes.c_void_p


@dataclass
class Card:
    memory: float = 8e9
    architecture: int = 86
    status: int = 0  # the error that opening it gives
    reserved: int = 0  # for threads' local memory


class Launch(NamedTuple):
    card: int
    name: str
    threads: int


class _Module(NamedTuple):
    translation: Translation
    library: ctypes.CDLL
    card: int


@dataclass
class Workstation:
    """Tests change its fields. `edit` may plant a fault in a card's PTX as it is loaded."""

    error: type
    regions: list = field(default_factory=lambda: [{} for _ in range(_MOST_CARDS)])
    cards: list = field(default_factory=list)
    modules: list = field(default_factory=lambda: [None])
    _thread: threading.local = field(default_factory=threading.local)

    def __post_init__(self):
        self.plug_in(0)

    def plug_in(self, count):
        if count or self.cards:
            self._refresh_cupy()
        self.cards, self.opened, self.launches = [Card() for _ in range(count)], set(), []
        self.status, self.driver = (0, 12090) if count else (_INSUFFICIENT_DRIVER, 0)
        self.bytes_to_host = 0
        self.before_launch, self.edit = lambda card: None, lambda ptx, card: ptx
        self._thread.card = 0

    def _refresh_cupy(self):
        """It would keep what a test has spoilt or filled. It counts the cards only once."""
        import cupy

        self.cards, self.status = [Card() for _ in range(_MOST_CARDS)], 0
        cupy.clear_memo()
        for number in range(_MOST_CARDS):
            self._thread.card = number
            cupy.get_default_memory_pool().free_all_blocks()

    @property
    def current(self):
        """As in CUDA, a new thread's is 0."""
        return getattr(self._thread, "card", 0)

    def open(self, number=None):
        number = self.current if number is None else number
        if number >= len(self.cards):
            raise self.error(self.status or _INVALID_DEVICE)
        if status := self.cards[number].status:
            raise self.error(status)
        self._thread.card = number
        self.opened.add(number)
        return number

    def free_bytes(self):
        card = self.cards[number := self.open()]
        return int(card.memory - card.reserved - sum(self.regions[number].copy().values()))

    def holds(self, address):
        spans = (each for regions in self.regions for each in regions.copy().items())
        return any(start <= address < start + size for start, size in spans)


def _nothing(*_):
    return 0


class Runtime:
    def __init__(self, workstation):
        self._station, self._handles, self._recorded = workstation, count(16), {}

    streamSynchronize = streamIsCapturing = pointerGetMemoryType = staticmethod(_nothing)
    streamDestroy = eventSynchronize = eventQuery = staticmethod(_nothing)

    def getDeviceCount(self):
        if self._station.status:
            raise self._station.error(self._station.status)
        return len(self._station.cards)

    def driverGetVersion(self):
        return self._station.driver

    def getDevice(self):
        return self._station.current

    def setDevice(self, number):
        self._station.open(number)

    def deviceSynchronize(self):
        self._station.open()

    _ensure_context = deviceSynchronize

    def getDeviceProperties(self, number):
        card = self._station.cards[number]
        major, minor = divmod(card.architecture, 10)
        return {
            "name": b"Imaginary %d" % number,
            "major": major,
            "minor": minor,
            "multiProcessorCount": MULTIPROCESSORS,
            "totalGlobalMem": int(card.memory),
            "maxThreadsPerMultiProcessor": THREADS_EACH,
        }

    def deviceGetAttribute(self, attribute, number):
        return self.getDeviceProperties(number)[{75: "major", 76: "minor"}[attribute]]

    def eventCreateWithFlags(self, *_):
        return next(self._handles)

    streamCreateWithFlags = streamCreateWithPriority = eventCreateWithFlags

    def eventRecord(self, event, _):
        self._recorded[event] = perf_counter()

    def eventDestroy(self, event):
        self._recorded.pop(event, None)

    def eventElapsedTime(self, begun, ended):
        return 1000 * (self._recorded[ended] - self._recorded[begun])

    def memGetInfo(self):
        return self._station.free_bytes(), int(self._station.cards[self._station.current].memory)

    def malloc(self, size):
        if size > self._station.free_bytes():
            raise self._station.error(_NO_MEMORY)
        address = ctypes.memset(self.hostAlloc(size, 0), _POISON, size)
        self._station.regions[self._station.current][address] = size
        return address

    def free(self, address):
        for regions in self._station.regions:
            regions.pop(address, None)
        self.freeHost(address)

    def hostAlloc(self, size, _):
        return _libc.aligned_alloc(512, ctypes.c_size_t(size))

    def freeHost(self, address):
        _libc.free(ctypes.c_void_p(address))

    def memcpy(self, to, source, size, *_):
        self._station.bytes_to_host += size * (not self._station.holds(to))
        ctypes.memmove(to, source, size)

    def memset(self, to, byte, size, *_):
        ctypes.memset(to, byte, size)

    memcpyAsync, memsetAsync = memcpy, memset


class Driver:
    """A module has one entry, so a function's handle is its module's."""

    def __init__(self, workstation):
        self._station = workstation

    moduleUnload = staticmethod(_nothing)

    def moduleLoadData(self, image):
        station = self._station
        translation = translated(station.edit(image.decode().rstrip("\0"), station.open()))
        library = ctypes.CDLL(built(translation.source, "-O0", "-fwrapv", "-ffp-contract=off"))
        station.modules.append(module := _Module(translation, library, station.current))
        return next(k for k, each in enumerate(station.modules) if each is module)

    def moduleGetFunction(self, handle, name):
        if self._station.modules[handle].translation.name != name:
            raise RuntimeError(f"CUDA_ERROR_NOT_FOUND: {name}")
        return handle

    def funcGetAttribute(self, attribute, handle):
        translation = self._station.modules[handle].translation
        return {1: translation.shared_bytes, 3: translation.local_bytes}[attribute]

    def occupancyMaxActiveBlocksPerMultiprocessor(self, handle, threads, dynamic_bytes):
        return min(BLOCKS_EACH, THREADS_EACH // threads)

    def launchKernel(self, handle, *rest):
        *shape, dynamic_bytes, _, arguments, _ = rest
        station = self._station
        (translation, library, home), here = station.modules[handle], station.open()
        block = shape[3] * shape[4] * shape[5]
        if home != here or block > translation.most_threads or dynamic_bytes or not all(shape):
            raise RuntimeError("CUDA_ERROR_INVALID_VALUE")
        station.before_launch(here)
        self._reserve(station.cards[here], translation.local_bytes)
        ends = [end for at, size in station.regions[here].copy().items() for end in (at, at + size)]
        station.launches.append(Launch(here, translation.name, shape[0] * block))
        fault = ctypes.create_string_buffer(200)
        arrays = (ctypes.c_uint32 * 6)(*shape), (ctypes.c_uint64 * len(ends))(*ends)
        if library.launch(*arrays, len(ends) // 2, ctypes.c_void_p(arguments), fault):
            raise RuntimeError(f"CUDA_ERROR_ILLEGAL_ADDRESS: {fault.value.decode()}")

    def _reserve(self, card, local_bytes):
        """As the driver does, for every thread that the card can hold."""
        more = local_bytes * MULTIPROCESSORS * THREADS_EACH - card.reserved
        if more > self._station.free_bytes():
            raise RuntimeError("CUDA_ERROR_OUT_OF_MEMORY: out of memory")
        card.reserved += max(more, 0)
