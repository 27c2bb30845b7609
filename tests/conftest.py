import gc
import os
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace

import pytest
from support import INSTRUCTION_SETS, require

from cpu_fallback.native import build, toolchain
from quantab.cli import main
from quantab.engine import backends
from quantab.errors import log

pytest_plugins = ["crashes"]

ptx_on_cpu = sys.platform == "linux" and import_module("ptx_on_cpu")  # it loads Linux's libraries
WORKSTATION = ptx_on_cpu and ptx_on_cpu.install()


def _seed_hypothesis():
    from hypothesis import settings
    from hypothesis.internal.conjecture import providers

    options = {"derandomize": True, "deadline": None, "max_examples": 40, "database": None}
    settings.register_profile("seeded", **options)
    settings.load_profile("seeded")
    # Hypothesis would also take examples from the constants of whichever modules are loaded, so
    # that a seeded test would depend on those before it. It has no setting for that.
    if hasattr(providers, "_local_constants"):
        providers._get_local_constants = lambda: providers._local_constants


if find_spec("hypothesis"):  # the tests marked `gpu` do without it
    _seed_hypothesis()


def pytest_ignore_collect(collection_path, config):
    """A machine with a GPU may lack the libraries that other tests import."""
    if config.getoption("markexpr") == "gpu" and collection_path.name.startswith("test_"):
        return "mark.gpu" not in collection_path.read_text(encoding="utf-8") or None
    return None


def pytest_addoption(parser):
    parser.addoption("--sweep", action="store_true", help="run every GPU kernel at every size")


def pytest_configure():
    """For the workers, and for the many processes that tests start."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers fill the cores already
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each compiles all that it imports


def pytest_collection_finish():
    """The collector need not walk the imported libraries again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True, scope="session")
def precompiled_intrinsics(tmp_path_factory):
    """Reading immintrin.h is 40% of a small build. GCC finds this copy, and makes the same code.

    It repays its second only in a run that is long enough to have workers.
    """
    compiler = build.compiler()
    is_native = compiler not in (None, toolchain.zig()) and len(INSTRUCTION_SETS) > 1
    if "PYTEST_XDIST_WORKER" in os.environ and is_native:
        folder = tmp_path_factory.mktemp("headers")
        (header := folder / "all.h").write_text("#include <immintrin.h>\n")
        options = toolchain.flags_for(INSTRUCTION_SETS[0])
        words = [*compiler, *options, "-x", "c++-header", header, "-o", folder / "immintrin.h.gch"]
        subprocess.run(words, check=True)
        os.environ.setdefault("CPLUS_INCLUDE_PATH", str(folder))


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    os.environ["QUANTAB_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def log_level_restored():
    """A script that quietens the log must not empty a later test's `caplog`."""
    level = log.level
    yield
    log.setLevel(level)


@pytest.fixture(autouse=True)
def back_end_not_yet_mentioned():
    """The choice is logged once in a process, so a test of it would depend on those before."""
    backends._mention.cache_clear()


@pytest.fixture
def cli(capsys):
    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def two_cards():
    """The real CuPy then runs the real PTX: see helpers/ptx_on_cpu. Other tests find no driver."""
    if not WORKSTATION and not (ptx_on_cpu and ptx_on_cpu.could_stand_in()):
        pytest.skip("imaginary cards need Linux, and no real one")
    require(WORKSTATION, "the ptx extra, or gcc,")
    WORKSTATION.plug_in(2)
    yield WORKSTATION
    WORKSTATION.plug_in(0)


@pytest.fixture
def client():
    """Of a Dask cluster in this process, on 127.0.0.1 alone."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    options |= {"processes": False, "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=1, **options) as hub, Client(hub, set_as_default=False) as client:
        yield client


@pytest.fixture
def simulated(monkeypatch):
    """The lengths of the chunks that are counted."""
    from quantab.engine.jobs import Job

    spans, count = [], Job.count
    monkeypatch.setattr(Job, "count", lambda *a: spans.append(a[3] - a[2]) or count(*a))
    return spans
