"""Tables with several indices, on the command line."""

from pathlib import Path

import pytest
from scipy import stats
from support import CPU

import quantab

SOURCE = '''\
def spread(x, trim=0.0, how="mean"):
    """\x1b[31m"""
    means = x.mean(axis=1) if how == "mean" else x.max(axis=1)
    return (means.max() - means.min()) * (1 - trim)
'''
GRID = "--null gamma --dims k,n --no-vectorized --n 3,5 --set k=2..3 --set a=0.5,2 --set how=mean"


@pytest.fixture(autouse=True)
def mine():
    Path("mine.py").write_text(SOURCE)


def test_a_grid_is_made_shown_and_drawn(cli):
    assert not cli(
        f"generate mine.py:spread {GRID} --replicates 2e4 --backend {CPU}", "--keep-source"
    ).status
    rows = quantab.load_table("spread", "quantab-tables").query("p == 0.95 and a == 0.5")
    show = "show spread --tables quantab-tables"

    lines = cli(f"{show} --set a=0.5 --across k --p 0.95 --digits 3").out.splitlines()
    assert lines[0].split() == ["p", "a", "how", "n", "k=2", "k=3"]
    for line, (n, same) in zip(lines[1:], rows.groupby("n"), strict=True):
        assert line.split()[3:] == [str(n), *(f"{each:.3f}" for each in same["quantile"])]

    about = cli(f"{show} --about").out
    assert "null: gamma(a)" in about and "    def spread(x, trim" in about and "\x1b" not in about
    assert f"fused: {8 * (CPU == 'native')} of 8" in about
    assert "has no spread(k=2, n=3, a=7" in cli(f"{show} --set a=7").err
    assert "unknown index 'j'" in cli(f"{show} --across j").err

    plot = "spread --tables quantab-tables --set a=2 --set how=mean"
    assert not cli(f"plot critical {plot}").status
    assert not cli(f"plot null {plot} --n 3 --set k=2,3").status


def test_power_takes_the_same_options(cli):
    options = "--shift 0 --alpha 0.01,0.05 --replicates 200 --alternative greater"
    done = cli(f"power mine.py:spread {GRID} {options}")
    assert done.out.split("\n")[0].split() == ["n", "k", "a", "how", "alpha", "shift", "spread"]
    line = "power student_t wilcoxon --n 9 --shift 0 --format csv --critical student_t=1e9"
    assert "student_t,0.0,0.0,0.0" in cli(line).out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--set seed=1,2", "seed is not an option here"),
        ("--set trim", "is not like lags=0..3"),
        ("--set trim=0.1..0.5", "whole numbers"),
        ("--set trim=0 --set trim=1", "trim is given twice"),
        ("--set n=3", "n is given twice"),
        ("--null norm,oops", "not a distribution"),
        ("--null multivariate_normal([0,0],[[1,2],[2,1]])", "with plain numbers"),
    ],
)
def test_bad_indices_are_one_line(cli, options, words):
    done = cli(f"generate mine.py:spread --null norm --n 4 {options}")
    assert done.status and words in done.err and "Traceback" not in done.err


@pytest.mark.parametrize("picture", ["null", "surface"])
@pytest.mark.parametrize("name", ["statistic", "tables", "view", "ax"])
def test_an_index_may_not_have_the_name_of_a_plots_option(cli, picture, name):
    done = cli(f"plot {picture} robust_tb --n 10 --set {name}=1 --out picture.png")
    assert done.status == 2 and "so --set cannot give it" in done.err


def test_each_sample_may_have_its_own_axes(cli):
    Path("two.py").write_text("def total(e, x):\n    return e.sum(1) + x.sum((1, 2))\n")
    shapes = "--dims n/n,k --n 4 --set k=3"
    assert not cli(f"generate two.py:total --null norm {shapes} --replicates 1e4 --out out").status
    row = quantab.load_table("total", "out").query("p == 0.9").iloc[0]
    assert abs(row["quantile"] - 4 * stats.norm.ppf(0.9)) < 4 * row["std_error"]
