"""The options that say how a file is laid out, and the report of what was read."""

import json
from pathlib import Path

import pandas as pd
import pytest

import quantab
from quantab.cli import files
from quantab.cli.test import designs

LOW, HIGH = [10.2, 9.8, 10.5, 10.1, 9.6, 10.9], [13.2, 12.8, 13.5, 13.1, 12.6]
WIDE = {"control": [10, 11, 9, 10], "A": [12, 13, 12, 14], "B": [14, 12, 15, 13]}


def write(*lines):
    Path("d.csv").write_text("\n".join(map(str, lines)) + "\n")


def result(cli, line):
    done = cli(f"test {line} d.csv --json")
    assert done.status == 0, done.err
    return json.loads(done.out)


def error(cli, line):
    test, _, options = line.partition(" ")
    done = cli(f"test {test} d.csv {options}")
    assert done.status == 2 and not done.out
    return done.err


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        ([2019, *LOW], "--header"),
        (LOW, "--no-header"),
        (["y", 70, *LOW, 80], "--rows 3..8"),
        (["y", 70, 80, *LOW], "--rows 4.."),
        (["y", "-999.0", *LOW, "lost"], "--missing -999 --missing lost"),
    ],
)
def test_options_settle_the_reading(cli, lines, options):
    write(*lines)
    found = result(cli, f"robust-t --statistic ta {options}")
    assert (found["n"], found["estimate"]) == (6, pytest.approx(10.15))


def test_the_report_and_the_json_say_what_was_read(cli):
    write("y", *LOW[:2], "NA", *LOW[2:])
    out = cli("test robust-t d.csv").out
    assert "y; rows 2 to 8" in out and "1 missing cell (row 4)" in out
    found = result(cli, "robust-t")
    assert (found["columns"], found["missing"], found["blank_rows"]) == (["y"], 1, 0)
    assert (found["read"]["first_row"], found["read"]["last_row"]) == (2, 8)
    assert found["read"]["left_out"] == [{"kind": "missing cell", "count": 1, "rows": [4]}]


@pytest.mark.parametrize(("low", "high"), ["AB", "ZA", "21"])
@pytest.mark.parametrize("sign", [1, -1])
def test_groups_come_in_the_files_order(cli, low, high, sign):
    groups = [(low, LOW), (high, HIGH)][::sign]
    write("g,y", *(f"{name},{y}" for name, values in groups for y in values))
    found = result(cli, "m --group g --alternative greater")
    expected = quantab.m_test_two_sample(*[LOW, HIGH][::sign], alternative="greater")
    assert (found["estimate"], found["pvalue"]) == (expected.estimate, expected.pvalue)
    assert found["groups"] == [{"name": name, "n": len(values)} for name, values in groups]
    assert found["higher_group"] == high
    out = cli("test m d.csv --group g").out
    assert f"first {groups[0][0]}" in out and f"puts {high} higher" in out


def test_a_value_with_no_group_is_accounted_for(cli):
    write("g,y", *(f"a,{y}" for y in LOW), ",11.5", *(f"b,{y}" for y in HIGH))
    done = cli("test m d.csv --group g")
    assert "1 unlabelled value" in done.out and "left out" in done.err


@pytest.mark.parametrize(("names", "cause"), [("a", "has 1: 'a'"), ("abc", "has 3: 'a', 'b', 'c'")])
def test_there_must_be_two_groups(cli, names, cause):
    write("g,y", *(f"{name},{y}" for name in names for y in LOW))
    assert cause in error(cli, "m --group g")


@pytest.mark.parametrize(
    ("blocks", "options"),
    [
        ([1, 2, 3, 4], "--block plot"),
        ([7, 3, 9, 5], "--treatment A --treatment B"),
        (list("pqrs"), ""),
        (None, ""),
    ],
)
def test_a_wide_design_is_the_long_one(cli, blocks, options):
    pd.DataFrame(({"plot": blocks} if blocks else {}) | WIDE).to_csv("d.csv", index=False)
    found = result(cli, f"block --wide --control control {options}")
    # The control is lowest in each of 4 blocks of 3, which has the chance 1/3 in each.
    assert found["pvalue"] == pytest.approx(2 / 3**4)
    assert [each["treatment"] for each in found["comparisons"]] == ["A", "B"]


def test_doses_may_head_a_wide_design(cli):
    write("rat,0,10,50", *(f"R{i},{y},{y + 1},{y + 2}" for i, y in enumerate(LOW)))
    assert result(cli, "block --wide --control 0")["pvalue"] == pytest.approx(2 / 3**6)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"plot": [7, 3, 9, 5]} | WIDE, "'plot' could number the blocks"),
        (WIDE | {"plot": [1, 2, 3, 4]}, "'plot' could number the blocks"),
        (WIDE | {"Mean": [12, 12, 12, 12.3]}, "'Mean' looks like a summary"),
        ({"control": LOW}, "no column of numbers is left"),
    ],
)
def test_other_numbers_do_not_pass_for_a_treatment(cli, columns, cause):
    pd.DataFrame(columns).to_csv("d.csv", index=False)
    assert cause in error(cli, "block --wide --control control")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("robust-t --group g", "quantab test m FILE --group"),
        ("gumbel --kind min --group g", "one sample, so choose a group's rows with --where"),
        ("block --control a --group g", "--treatment"),
        ("m --wide", "--second"),
        ("m --group g --x y", "neither"),
        ("m --group y --column y", "given twice"),
        ("block --control a --treatment g", "--wide"),
        ("block --wide --control y --column y", "--control and --treatment"),
        ("m --header --no-header", "not allowed"),
        ("m --rows 9..5", "backwards"),
        ("m --rows 0..5", "from 1"),
        ("m --rows 5", "5..40"),
    ],
)
def test_misplaced_options_get_advice(cli, line, cause):
    write("g,y", *(f"a,{y}" for y in LOW))
    assert cause in error(cli, line)


@pytest.mark.parametrize(
    "line",
    [
        "robust-t --column A",
        "gumbel --kind min --column A",
        "m --column A --group B",
        "block --wide --control control",
        "block --column A --block B --treatment control --control 10",
    ],
)
def test_a_test_takes_only_so_many_values(cli, line, monkeypatch):
    monkeypatch.setattr(files, "MOST_VALUES", 3)
    monkeypatch.setattr(designs, "MOST_BLOCK_VALUES", 3)
    pd.DataFrame(WIDE).to_csv("d.csv", index=False)
    assert "this test takes 3" in error(cli, line)
