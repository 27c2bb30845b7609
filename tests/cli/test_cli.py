import csv
import io
import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import generate

import quantab
from quantab.cli import doctor
from quantab.reports.tables import render
from quantab.statistics.statistic import PARK_WANG_LEVELS
from scripts.reproduce.papers import EXAMPLES

A, B = EXAMPLES["iodine"][:12], EXAMPLES["locm"][:12]
FRAME = pd.DataFrame({"a": A, "b": B, "site": list("xy") * 6, "dose": np.repeat([0.0, 0.5, 1], 4)})


@pytest.fixture(autouse=True)
def data(in_empty_folder):
    FRAME.to_csv("data.csv", index=False)


def test_show_has_the_papers_layout(cli):
    header, first, *rest = cli("show robust_tb --n 4..10").out.splitlines()
    assert header.split() == ["n", "pairs", *map(str, PARK_WANG_LEVELS)]
    assert first.split()[10] == "2.511" and len(rest) == 6


def test_show_as_csv_loses_nothing(cli):
    out = cli("show m_location --n 7 --psi tukey --p 0.025 --errors --format csv").out
    row = quantab.load_table("m_location").query("n == 7 and psi == 'tukey' and p == 0.025").iloc[0]
    (found,) = csv.DictReader(io.StringIO(out))
    assert float(found["0.025"]) == row["quantile"]
    assert float(found["0.025 std_error"]) == row.std_error


def test_show_gives_the_levels_that_a_block_design_attains(cli):
    out = cli("show block_design --treatments 1 --blocks 2 --n 2 --p 0.01,0.05,0.9").out
    assert out.splitlines()[1].split()[3:] == ["-", "3.000", "(0.0278)", "6.500", "(0.0833)"]


def test_latex_sets_greek_letters_and_indices_as_mathematics():
    line = render([["χ²(3)", "T₁", "Ω ≤ ∞", "Cramér"]], "latex").splitlines()[2]
    assert line == r"$\chi$$^2$(3) & T$_1$ & $\Omega$ $\leq$ $\infty$ & Cramér \\"


def test_show_prints_small_errors_without_an_exponent(cli):
    entry = cli("show robust_tb --n 10 --p 0.95 --errors").out.split()[-1]
    stored = quantab.load_table("robust_tb").query("n == 10 and p == 0.95")["std_error"].item()
    assert entry == f"({stored:.6f})" and 1e-5 < stored < 1e-4


def test_show_explains_that_it_takes_a_name_and_not_a_file(cli):
    cli("generate student_t --n 4 --replicates 1000 --out mine")
    assert "student_t, and give the folder mine as" in cli("show mine/student_t.parquet").err


def test_show_prints_no_negative_zero(cli):
    assert cli("show robust_tb --n 10 --p 0.45 --digits 0").out.split()[-1] == "0"


def test_text_stays_text_in_every_format():
    rows = [["name", "x"], ["=a_b|$c$ <i>\n\\", "-1.5"]]
    assert render(rows, "csv").splitlines()[1] == r"'=a_b|$c$ <i>\n" + "\\,-1.5"
    assert render(rows, "markdown").splitlines()[2] == r"| =a_b\|\$c\$ \<i\>\\n\\ | -1.5 |"
    assert render(rows, "latex").splitlines()[4] == (
        r"=a\_b\textbar{}\$c\$ \textless{}i\textgreater{}\textbackslash{}n\textbackslash{}"
        r" & $-$1.5 \\"
    )


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "robust-t --mu -1e1 --statistic ta",
            lambda: quantab.robust_ttest(A, popmean=-10, statistic="ta"),
        ),
        (
            "robust-t --paired b --alternative less",
            lambda: quantab.robust_ttest(A, B, alternative="less"),
        ),
        (
            "gumbel --kind weibull --statistic ad",
            lambda: quantab.gumbel_test(A, kind="weibull", statistic="ad"),
        ),
        ("m --mu 40 --psi hampel", lambda: quantab.m_test(A, popmean=40, psi="hampel")),
        ("m --second b --mu 1", lambda: quantab.m_test_two_sample(A, B, shift=1)),
        ("m --x b --method asymptotic", lambda: quantab.m_test_slope(B, A, method="asymptotic")),
        (
            "block --block site --treatment dose --control 0",
            lambda: quantab.block_test(FRAME, value="a", block="site", treatment="dose", control=0),
        ),
    ],
)
def test_each_test_gives_the_librarys_answer(cli, line, expected):
    line, result = f"test {line} data.csv --column a", expected()
    found = json.loads(cli(f"{line} --json").out, parse_constant=pytest.fail)
    assert (found["statistic"], found["pvalue"]) == tuple(result)
    report = cli(line).out
    assert f"{result.statistic:.6g}" in report and result.pvalue_source in report


BLOCK = {"value": "a", "block": "site", "treatment": "dose", "control": 0}


@pytest.mark.parametrize(
    ("line", "test", "options"),
    [
        ("robust-t --mu 40", partial(quantab.robust_ttest, A, popmean=40), {"pairs": "inclusive"}),
        ("gumbel", partial(quantab.gumbel_test, A), {"kind": "max", "moments": "approximate"}),
        ("m --mu 40", partial(quantab.m_test, A, popmean=40), {"alternative": "greater"}),
        (
            "m --second b",
            partial(quantab.m_test_two_sample, A, B),
            {"psi": "tukey", "alternative": "less", "method": "asymptotic"},
        ),
        (
            "m --x b --mu 0.5",
            partial(quantab.m_test_slope, B, A, slope=0.5),
            {"psi": "hampel", "alternative": "less", "method": "asymptotic"},
        ),
        (
            "block --block site --treatment dose --control 0",
            partial(quantab.block_test, FRAME, **BLOCK),
            {"alternative": "less", "method": "permutation", "permutations": 999, "seed": 7},
        ),
    ],
)
def test_the_other_options_reach_the_library(cli, line, test, options):
    flags = " ".join(f"--{name} {value}" for name, value in options.items())
    found = json.loads(cli(f"test {line} {flags} data.csv --column a --json").out)
    assert (found["statistic"], found["pvalue"]) == tuple(test(**options))


@pytest.mark.parametrize(
    ("line", "statistic"),
    [("robust-t --mu 40", "robust_tb"), ("gumbel --kind min", "gumbel_t1"), ("m", "m_location")],
)
def test_each_test_reads_your_own_tables(cli, line, statistic):
    generate(statistic, n=12, replicates=1e4, out="own")
    assert f"{statistic}.parquet" in cli(f"test {line} data.csv --column a --tables own").out


@pytest.mark.parametrize("test", ["robust-t", "m", "m --second b", "m --x b --method asymptotic"])
def test_the_interval_has_the_confidence_asked_for(cli, test):
    line = f"test {test} data.csv --column a"
    interval = json.loads(cli(f"{line} --confidence 0.8 --json").out)["confidence_interval"]
    assert interval["confidence_level"] == 0.8
    for end in (interval["low"], interval["high"]):
        assert json.loads(cli(f"{line} --json --mu", end).out)["pvalue"] == pytest.approx(0.2)
    assert "80% interval" in cli(f"{line} --confidence 0.8").out


def test_a_bound_prints_as_one(cli):
    assert "p < 2e-06\n" in cli("test robust-t data.csv --column a --mu 1e4").out


def test_power_gives_the_librarys_answer(cli):
    out = cli("power m_huber --n 8 --shift -1,1 --errors laplace --replicates 500 --format csv").out
    expected = quantab.power("m_huber", n=8, shift=[-1, 1], errors="laplace", replicates=500)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), expected)
    assert "beta(1,b=4)" in cli("power gumbel --n 8 --against beta(1,b=4) --replicates 500").out


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("critical robust_ta --n 4..20", "p = 0.975"),
        ("critical block_design --treatments 2 --n 3", "blocks"),
        ("null m_location --n 5,20", "m_location, n = 20"),
        ("null block_design --treatments 1 --blocks 2 --n 3", "normal approximation"),
        ("power --n 6 --shift 0,1 --replicates 200", "wilcoxon"),
        ("power --n 6 --against norm --replicates 200", "gumbel_sp_blom"),
        ("probability data.csv --column a --kind max", "95% acceptance band"),
    ],
)
def test_pictures(cli, line, text):
    assert cli(f"plot {line} --out picture.svg").status == 0
    assert text in Path("picture.svg").read_text()


def test_doctor_passes_here(cli, monkeypatch):
    monkeypatch.setattr(doctor, "_SECONDS_ON_CPU", 0)
    done = cli("doctor")
    assert done.status == 0 and "m_slope_tukey" in done.out and "cuda" in done.out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("show m_two_sample --n1 500", "has no n1 = 500"),
        ("show robust_ta --p 0.9751", "the nearest is 0.975"),
        ("show robust_ta --psi huber", "psi does not apply"),
        ("show ../robust_ta", "unknown statistic"),
        ("test robust-t absent.csv", "absent.csv: cannot read it"),
        ("test robust-t data.csv --column a --paired a", "given twice"),
        ("test robust-t data.csv --column a --mu nan", "popmean must be"),
        ("test robust-t data.csv --alpha 5", "--alpha 5 (see quantab test robust-t --help)"),
        ("test gumbel data.csv --column a", "required: --kind"),
        ("test block data.csv --column a --block site --treatment dose --control none", "'none'"),
        ("power gumbel --n 9 --against describe", "not a distribution"),
        ("power gumbel --n 9 --against beta(1)", "must be like beta(a, b, loc=0"),
        ("plot null gumbel_t1", "needs --n"),
        ("plot critical m_two_sample", "narrow it"),
        ("plot critical robust_ta --out x.doc", "unknown picture format"),
    ],
)
def test_mistakes_get_one_line(cli, line, cause):
    done = cli(line)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert cause in done.err
