"""Each command imports only what it uses, as seen from a fresh interpreter."""

import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

from quantab.cli import COMMANDS
from quantab.datafiles import formats

RUN_AND_LIST = """
import json, sys
from quantab.cli import main
try:
    sys.exit(main())
finally:
    with open("modules.json", "w") as file:
        json.dump(list(sys.modules), file)
"""
LIBRARIES = "numpy pandas pyarrow scipy tqdm gpu_sim cpu_fallback"
EXTRAS = "cupy dask distributed matplotlib openpyxl pyreadstat"
FORMATS = {each.name for each in pkgutil.iter_modules(formats.__path__)} - {"apart", "text"}
READERS = ["python_calamine", "pandas.io.sas.sas7bdat"]
READERS += [f"{formats.__name__}.{name}" for name in FORMATS]
SCIPY = "scipy.special scipy.linalg scipy.interpolate scipy.optimize scipy.sparse scipy.stats"
ENGINE = "quantab.tabulate.run cpu_fallback.native gpu_sim.cuda"


def modules_loaded_by(line):
    done = subprocess.run(
        [sys.executable, "-c", RUN_AND_LIST, *line.split()], capture_output=True, text=True
    )
    assert done.returncode == 0 and done.stdout, done.stderr
    return set(json.loads(Path("modules.json").read_text()))


@pytest.mark.parametrize("line", ["", "--help", "--version"])
def test_the_top_level_loads_no_library_and_no_command(line):
    unused = {*LIBRARIES.split(), *(f"quantab.cli.{name}" for name in COMMANDS)}
    assert not modules_loaded_by(line) & unused


@pytest.mark.parametrize(
    ("line", "unused"),
    [
        ("show robust_tb --n 9", f"{SCIPY} {ENGINE} quantab.inference quantab.datafiles"),
        ("test robust-t data.txt", f"scipy.stats {ENGINE} quantab.inference.m.m_tests"),
        (
            "generate student_t --n 5 --replicates 1000 --backend numpy",
            "scipy.stats scipy.interpolate quantab.inference quantab.datafiles",
        ),
        ("generate --help", SCIPY),
        ("plot --help", f"scipy.stats {ENGINE}"),
    ],
)
def test_a_command_loads_only_what_it_uses(line, unused):
    Path("data.txt").write_text("1\n2\n4\n8\n9\n")
    loaded = modules_loaded_by(line)
    assert f"quantab.cli.{line.split()[0]}" in loaded
    assert not loaded & {*unused.split(), *EXTRAS.split(), *READERS}


def test_the_limit_on_threads_reaches_a_blas_that_is_loaded_late(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    script = """
from threadpoolctl import threadpool_info
from quantab.engine.scheduling.pools import one_blas_thread
with one_blas_thread():
    import scipy.linalg
    print(*{library["num_threads"] for library in threadpool_info()})
"""
    threads = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    if not threads:
        pytest.skip("this BLAS has no threads to limit")
    assert threads == ["1"]
