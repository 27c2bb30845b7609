"""Rounded and censored lives on the command line, and in the probability plot."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quantab
from quantab.inference.gumbel.plot import stabilised_plot

LIVES = np.sort(stats.weibull_min(2, scale=15).rvs(20, random_state=1))
HOURS, RUNNING = np.ceil(LIVES), np.arange(20) >= 12
OPTIONS = "lives.csv --column hours --kind weibull"


@pytest.fixture(autouse=True)
def lives_file(in_empty_folder):
    columns = {
        "hours": HOURS,
        "status": np.where(RUNNING, "Running", "failed"),
        "running": RUNNING,
        "event": 1 - RUNNING,
        "plus": np.where(RUNNING, "+", ""),
        "typo": ["failed"] * 12 + ["running"] * 7 + ["runing"],
    }
    pd.DataFrame(columns).to_csv("lives.csv", index=False)


@pytest.mark.parametrize(
    "censored", ["status=running", "running", "event=0", "plus=+", "typo=running,runing"]
)
def test_each_way_of_marking(cli, censored):
    found = json.loads(cli(f"test gumbel {OPTIONS} --censored {censored} --json").out)
    expected = quantab.gumbel_test(HOURS, kind="weibull", censored=RUNNING).as_dict()
    assert expected.items() <= found.items() and found["failures"] == 12


def test_the_report_says_what_was_allowed_for(cli):
    report = cli(f"test gumbel {OPTIONS} --censored running").out
    for words in ("8, which leaves 12 failures", "steps of 1,", "likelihood", "any direction"):
        assert words in report
    plain = cli(f"test gumbel {OPTIONS} --resolution 0 --as-is").out
    assert plain and "failures" not in plain and "steps" not in plain


@pytest.mark.parametrize(
    ("censored", "message"),
    [
        ("status", "COLUMN=VALUE"),
        ("status=", "COLUMN=VALUE"),
        ("status=alive", "no unit has 'alive'"),
        ("typo=running", "'runing'"),
        ("event --as-is", "not those that failed"),
        ("hours", "given twice"),
    ],
)
def test_doubtful_marks_are_refused(cli, censored, message):
    done = cli(f"test gumbel {OPTIONS} --censored {censored}")
    assert done.status and message in done.err


def test_marks_that_are_not_used_are_doubted(cli):
    assert "status may mark censored units" in cli(f"test gumbel {OPTIONS}").err
    assert "may mark" not in cli(f"test gumbel {OPTIONS} --censored running").err


def test_a_last_row_of_survivors_is_no_maximum(cli):
    rows = [f"{hours},F,1" for hours in (118.4, 204.9, 291.3, 356.8, 430.2, 497.6)]
    Path("lives.csv").write_text("\n".join(["hours,status,count", *rows, "497.6,S,44"]))
    done = cli(f"test gumbel {OPTIONS} --censored status=S --count count")
    assert not done.status and "maximum" not in done.err


def test_the_picture_says_what_was_allowed_for(cli):
    assert cli(f"plot probability {OPTIONS} --censored running --out a.svg").status == 0
    for words in ("n = 20, 8 censored", "steps of 1", "any way"):
        assert words in Path("a.svg").read_text()


@pytest.mark.parametrize(("x", "kind"), [(LIVES, "weibull"), (HOURS, "weibull"), (-HOURS, "max")])
def test_the_plot_shows_the_failures_and_its_band_agrees_with_the_test(x, kind):
    x = np.where(RUNNING, x[11], x)
    result = quantab.gumbel_test(x, kind=kind, statistic="sp", censored=RUNNING)
    for factor in (0.999, 1.001):
        plot = stabilised_plot(x, kind, factor * result.pvalue, censored=RUNNING)
        gap = np.abs(plot.fitted - plot.expected).max()
        assert gap == pytest.approx(result.statistic) and (gap > plot.band) == (factor > 1)
    ranks = np.arange(12) + (8 if kind == "max" else 0)
    assert np.sin(np.pi / 2 * plot.expected) ** 2 == pytest.approx((ranks + 0.5) / 20)


@pytest.mark.parametrize("name", ["status", "flag", "cens", "uncensored", "not running"])
def test_a_name_that_does_not_say_which_units_ran_on_needs_a_value(cli, name):
    pd.DataFrame({"hours": HOURS, name: 1 * RUNNING}).to_csv("lives.csv")
    assert "which value means" in cli(f"test gumbel {OPTIONS} --censored", name).err
    assert "12 failures" in cli(f"test gumbel {OPTIONS} --censored", f"{name}=1").out


def test_few_failures_fill_the_picture():
    counts = np.where(RUNNING, 10_000, 1)
    ax = quantab.plot_probability(LIVES, kind="weibull", censored=RUNNING, counts=counts)
    assert ax.get_xlim() == ax.get_ylim() and 0 < ax.get_xlim()[1] < 0.05


@pytest.mark.parametrize("marks", [("", "censored"), ("fracture", "runout"), ("", "still running")])
def test_a_mark_of_survival_is_doubted_under_any_name(cli, marks):
    rows = [f"{hours},{marks[hours > 800]}" for hours in (120, 340, 410, 560, 700, 1000, 1000)]
    Path("notes.csv").write_text("\n".join(["hours,note", *rows]))
    assert "note may mark censored units" in cli("test gumbel notes.csv --kind weibull").err
