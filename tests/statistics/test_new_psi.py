"""A psi function is listed once among the formulas, and once among the kernels."""

import re
import subprocess
import sys
from typing import get_args

from support import ROOT

from cpu_fallback.formulas.m_test import SCORES
from quantab.options import LOCATION_TESTS, LocationTest, Psi

# It has no kernel, so only NumPy simulates it.
WITH_A_NEW_PSI = """
from cpu_fallback.formulas.m_test import SCORES
SCORES["twin"] = SCORES["huber"]

import quantab
from quantab.cli import main
from quantab.compiler.library.built_in import _ROUTINES

assert {"m_location_twin", "m_slope_twin"} <= set(_ROUTINES)
both, x = ["huber", "twin"], [1, 2, 4, 7, 9, 30]
quantab.generate("m_location", n=6, psi=both, replicates=1e4, backend="numpy", out="t")
assert len({quantab.m_test(x, psi=psi, tables="t").pvalue for psi in both}) == 1
rows = quantab.power(["m_huber", "m_twin"], n=6, shift=1, replicates=200, tables="t")
assert rows["power"].nunique() == 1
main(["test", "m", "--help"])
"""


def test_an_entry_among_the_formulas_reaches_every_command(tmp_path):
    command = [sys.executable, "-c", WITH_A_NEW_PSI]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "twin" in done.stdout, done.stderr


def test_the_kernels_list_the_same_functions():
    source = (ROOT / "gpu_sim/kernels/m_test.cuh").read_text()
    assert re.findall(r"M\(X, (\w+), (\w+)\)", source) == [(psi, psi.title()) for psi in SCORES]


def test_type_checkers_are_offered_only_what_exists():
    assert set(get_args(Psi)) <= set(SCORES)
    assert set(get_args(LocationTest)) <= set(LOCATION_TESTS)
