import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FAILURES = "".join(f"{hours},F,1\n" for hours in (118.4, 204.9, 291.3, 356.8, 430.2, 497.6))
STOPPED = f"hours,status,count\n{FAILURES}497.6,S,44"
WEIBULL = "--kind weibull --column hours --censored status=S"

pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.mark.parametrize(
    "command",
    [
        "robust-t {} --column y",
        "robust-t {} --column y --paired x --resolution 0",
        "m {} --column y",
        "m {} --column y --x x",
        "m {} --column y --group g --equal-var",
        "gumbel {} --column y --kind max",
    ],
)
def test_counted_rows_are_repeated_rows(cli, command):
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"y": rng.normal(9, 2, 12).round(1), "x": np.arange(12.0) % 7})
    rows = rows.assign(g=["a", "b"] * 6, k=[1, 3, 0, 2] * 3)
    rows.to_csv("counted.csv", index=False)
    rows.loc[rows.index.repeat(rows.k)].to_csv("repeated.csv", index=False)
    counted, repeated = (
        json.loads(cli(f"test {command.format(file)} --json").out)
        for file in ("counted.csv --count k", "repeated.csv")
    )
    assert counted["n"] == 18
    assert [counted[key] for key in ("statistic", "pvalue")] == [
        repeated[key] for key in ("statistic", "pvalue")
    ]


def test_an_unused_column_of_counts_is_doubted(cli):
    Path("a.csv").write_text(STOPPED)
    unused, used = (cli(f"test gumbel a.csv {WEIBULL} {more}") for more in ("", "--count count"))
    assert unused.status == 2 and not unused.out
    assert "count looks like a column of counts" in unused.err and "--count" in unused.err
    assert "44, which leaves 6 failures" in used.out and "looks like" not in used.err


@pytest.mark.parametrize(
    ("name", "numbers", "noticed"),
    [
        ("Number in State", [2, 3, 2, 5, 4, 2], True),
        ("Liczba", [1, 1, 1, 2, 1, 30], True),
        ("n", [1, 2, 3, 4, 5, 6], False),
        ("mode", [1, 1, 1, 2, 1, 3], False),
        ("age", [31, 45, 28, 60, 52, 39], False),
        ("count", [1, 1, 1, 1, 1, 1], False),
        ("frequency", [49.9, 50.1, 50, 50, 49.8, 50], False),
    ],
)
def test_what_looks_like_counts(cli, name, numbers, noticed):
    pd.DataFrame({"y": [3.1, 4.7, 2.2, 5.9, 4.1, 3.6], name: numbers}).to_csv("a.csv", index=False)
    assert ("looks like a column of counts" in cli("test m a.csv --column y").err) == noticed


def test_an_early_suspension_is_no_reversal_of_the_marks(cli):
    failures = "".join(f"{hours},F\n" for hours in (210, 340, 415, 560, 690, 820, 1010))
    Path("a.csv").write_text(f"hours,status\n40,S\n{failures}")
    found = json.loads(cli(f"test gumbel a.csv {WEIBULL} --json").out)
    assert (found["shape"], found["scale"]) == pytest.approx((2.411, 654.3), rel=2e-4)
    assert "maximum likelihood" in cli(f"test gumbel a.csv {WEIBULL}").out
    assert not cli(f"plot probability a.csv {WEIBULL} --out a.png").status


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"gumbel a.csv {WEIBULL} --count hours", "given twice"),
        ("m a.csv --column count --count hours", "hours must hold whole numbers"),
        ("m a.csv --column hours --second status --count count", "cannot serve two columns"),
        (f"gumbel a.csv {WEIBULL} --x count", "for regression, lifelines"),
    ],
)
def test_refusals(cli, command, message):
    Path("a.csv").write_text(STOPPED)
    done = cli(f"test {command}")
    assert done.status and message in done.err
