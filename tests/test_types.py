import os
import runpy
import subprocess
import sys
from typing import get_args

from support import ROOT

from cpu_fallback.formulas import gumbel, m_test
from quantab import options
from quantab.engine.backends import NAMES
from quantab.statistics import CATALOGUE, find
from quantab.statistics.gumbel import MOMENTS
from quantab.statistics.robust_t import PAIRS

SCRIPT = ROOT / "tests" / "fixtures" / "typed_user_script.py"


def test_a_users_script_runs_and_passes_strict_mypy():
    runpy.run_path(str(SCRIPT))
    # On PYTHONPATH mypy takes quantab for an installed package, which must declare its types.
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "--cache-dir", os.devnull, SCRIPT],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout


def test_the_literals_are_the_catalogues_words():
    assert get_args(options.Pairs) == PAIRS.choices
    assert get_args(options.Moments) == MOMENTS.choices
    assert get_args(options.Psi) == tuple(m_test.SCORES)
    assert get_args(options.GumbelStatistic) == gumbel.STATISTICS
    assert get_args(options.FitTest) == tuple(each.name for each in find("gumbel"))
    assert get_args(options.BackendName) == ("auto", *NAMES)
    methods = {method for each in CATALOGUE.values() for method in each.methods}
    assert set(get_args(options.TableMethod)) == methods
