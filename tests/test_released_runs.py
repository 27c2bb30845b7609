"""Tables and checkpoints that earlier releases stored open whole, and carry on as they began."""

import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, require_compiler

import quantab
from quantab.engine import resuming
from quantab.engine.scheduling import scheduler
from quantab.model import statistic
from quantab.quantiles.levels import tails_of
from quantab.store import migrations, table, versions

FOLDERS = {
    each.name.removeprefix("release-"): each for each in sorted(ROOT.glob("tests/*/release-*"))
}
RUNS = {
    release: runpy.run_path(str(folder / "runs.py"), run_name="runs")["RUNS"]
    for release, folder in FOLDERS.items()
}
STORED = 3000


def tables_of(release, name):
    return sorted(each.stem for each in (FOLDERS[release] / "tables").glob(f"{name}*.parquet"))


def stored_rows(file):
    """Less the columns that format 3 adds so that a folder reads as one, where they say nothing."""
    rows = pd.read_parquet(file)
    if "statistic" not in rows:
        return rows
    idle = [
        name for name in ("mass", "p_error", "tolerance") if not rows[[name, "mass"]].any(axis=None)
    ]
    return rows.drop(columns=["statistic", *idle]).dropna(axis=1, how="all")


every_run = pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release, runs in RUNS.items() for name in runs]
)


@every_run
def test_a_table_opens_whole(release, name):
    folder = FOLDERS[release] / "tables"
    for each in tables_of(release, name):
        stored = stored_rows(folder / f"{each}.parquet")
        assert quantab.load_table(each, folder)[list(stored)].equals(stored)
        row = stored.query("p == 0.9").iloc[0]
        setting = row[table.read(folder / f"{each}.parquet").keys].to_dict()
        law = quantab.null_distribution(each, tables=folder, **setting)
        assert law.ppf(0.9) == pytest.approx(row["quantile"])


@pytest.mark.parametrize(
    "file",
    sorted((ROOT / "tests/fixtures").glob("[fr]*-*/**/*.parquet")),
    ids=lambda file: "/".join(file.parts[-3:]),
)
def test_a_table_loses_nothing_in_todays_format(file):
    old = table.read(file)
    table.write(Path(file.name), replace(old, rows=old.with_moments()))
    new = table.read(Path(file.name))
    frames = {"rows": 0, "moments": 0}
    np.testing.assert_equal(vars(new) | frames, vars(old) | frames)
    pd.testing.assert_frame_equal(new.with_moments(), old.with_moments(), check_exact=True)
    stored = stored_rows(file)
    pd.testing.assert_frame_equal(new.rows, stored, check_exact=True)
    assert set(pd.read_parquet(file.name)["statistic"]) == {file.stem}


@pytest.fixture(params=["this Python", "another"])
def counted(release, request, monkeypatch):
    """Puts the stored run in the folder `out`, and records the replicates that are then counted."""
    require_compiler()
    if request.param == "another":  # whose bytecode gives a function other fingerprints
        for module in (migrations, resuming, versions):
            monkeypatch.setattr(module, "PYTHON", "3.99")
        monkeypatch.setattr(statistic, "fingerprint", lambda *_: "new")
        monkeypatch.setattr(statistic, "former_fingerprints", lambda *_: [])
    monkeypatch.setenv("QUANTAB_INSTRUCTION_SET", "portable")
    shutil.copytree(FOLDERS[release] / "tables", "out")
    shutil.copytree(FOLDERS[release] / "checkpoints", "out/.quantab")
    numbers, count = [], scheduler._count
    monkeypatch.setattr(scheduler, "_count", lambda *a: numbers.extend(a[1]) or count(*a))
    return numbers


def run(release, name, **options):
    job = {"seed": 5, "out": "out", "backend": "native", "progress": False}
    return quantab.generate(**job | RUNS[release][name] | options)


@every_run
def test_a_checkpoint_carries_on(release, name, counted):
    stored = pd.concat([quantab.load_table(each, "out") for each in tables_of(release, name)])
    files = set(Path("out/.quantab").glob("*.checkpoint"))
    again = run(release, name, replicates=STORED)
    # In thin tails, releases to 0.3.0 had only the rows of atoms, and no errors of quantiles.
    is_thin = (tails_of(again["p"]) * STORED < 100) & (release in ("1fbb7e4", "6406b58", "a814a44"))
    again.loc[is_thin & (again["method"] == "plain"), "std_error"] = 0
    again = again[~is_thin | again["p"].isin(stored["p"])]
    order = [*["statistic"] * ("statistic" in again), *list(again.filter(["n"])), "p"]
    pd.testing.assert_frame_equal(
        again.sort_values(order, ignore_index=True)[list(stored)],
        stored.reset_index(drop=True),
        rtol=1e-6,
    )
    is_fused = name not in ("unfused", "lag_one", "studentised")
    assert name in ("gumbel_ad", "robust_tb") or set(again["fused"]) == {is_fused}
    longer = run(release, name, replicates=5000)
    assert np.all(
        longer.get("control_variates", False) == stored.iloc[0].get("control_variates", 0)
    )
    assert sorted(counted) == sorted([*range(STORED, 5000)] * np.size(RUNS[release][name].get("n")))
    assert set(Path("out/.quantab").glob("*.checkpoint")) == files


@pytest.mark.parametrize("has_table", [True, False])
@pytest.mark.parametrize(("release", "name"), [("6406b58", "gap"), ("a814a44", "range")])
def test_a_fused_checkpoint_is_not_taken_for_another_functions(release, name, has_table, counted):
    def changed(*samples):
        return 1.01 * RUNS[release][name]["statistic"](*samples)

    if not has_table:
        Path(f"out/{name}.parquet").unlink()
    with pytest.warns(quantab.QuantabWarning, match="another revision|earlier version"):
        run(release, name, statistic=changed, replicates=STORED)
    assert len(counted) == STORED


@pytest.mark.parametrize("release", ["6406b58"])
def test_rows_of_a_released_table_are_not_said_to_be_fused_or_not(release, counted):
    assert run(release, "gap", n1=5, replicates=STORED)["fused"].all()
    rows = quantab.load_table("gap", "out")
    assert set(rows["n1"]) == {4, 5} and rows["fused"].isna().equals(rows["n1"] == 4)
