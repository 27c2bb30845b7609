"""Tables and checkpoints that release 6406b58 stored open whole, and carry on as they began."""

import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, require_compiler

import quantab
from quantab.simulation.scheduling import scheduler

FOLDER = ROOT / "tests" / "fixtures" / "release-6406b58"
RUNS = runpy.run_path(str(FOLDER / "runs.py"), run_name="runs")["RUNS"]
STORED = 3000


@pytest.mark.parametrize("name", RUNS)
def test_a_table_opens_whole(name):
    stored = pd.read_parquet(FOLDER / "tables" / f"{name}.parquet")
    rows = quantab.load_table(name, FOLDER / "tables")
    assert rows[list(stored)].equals(stored)
    sizes = {key: value for key, value in RUNS[name].items() if key in ("n", "n1", "n2")}
    law = quantab.null_distribution(name, tables=FOLDER / "tables", **sizes)
    assert law.ppf(0.9) == pytest.approx(stored.query("p == 0.9")["quantile"].iloc[0])


@pytest.fixture
def counted(monkeypatch):
    """Puts the stored run in the folder `out`, and records the replicates that are then counted."""
    require_compiler()
    if sys.version_info[:2] != (3, 11):
        pytest.skip("a function's digest depends on the version of Python")
    monkeypatch.setenv("QUANTAB_INSTRUCTION_SET", "portable")
    shutil.copytree(FOLDER / "tables", "out")
    shutil.copytree(FOLDER / "checkpoints", "out/.quantab")
    numbers, count = [], scheduler._count
    monkeypatch.setattr(scheduler, "_count", lambda *a: numbers.extend(a[1]) or count(*a))
    return numbers


def run(name, **options):
    job = {"seed": 5, "out": "out", "backend": "native", "progress": False}
    return quantab.generate(**RUNS[name] | job | options)


@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_carries_on(name, counted):
    stored = quantab.load_table(name, "out")
    again = run(name, replicates=STORED)
    pd.testing.assert_frame_equal(again[list(stored)], stored, rtol=1e-6)
    assert name in ("gumbel_ad", "robust_tb") or set(again["fused"]) == {name != "unfused"}
    assert not np.any(run(name, replicates=5000).get("control_variates", False))
    assert sorted(counted) == list(range(STORED, 5000))
    assert len(list(Path("out/.quantab").glob("*.checkpoint"))) == len(RUNS)


@pytest.mark.parametrize("has_table", [True, False])
def test_a_fused_checkpoint_is_not_taken_for_another_functions(has_table, counted):
    if not has_table:
        Path("out/gap.parquet").unlink()
    with pytest.warns(quantab.QuantabWarning, match="another revision|earlier version"):
        run("gap", statistic=lambda x, y: 1.01 * RUNS["gap"]["statistic"](x, y), replicates=STORED)
    assert len(counted) == STORED


def test_rows_of_a_released_table_are_not_said_to_be_fused_or_not(counted):
    assert run("gap", n1=5, replicates=STORED)["fused"].all()
    rows = quantab.load_table("gap", "out")
    assert set(rows["n1"]) == {4, 5} and "fused" not in rows
