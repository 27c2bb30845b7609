"""quantab test block"""

import json
from pathlib import Path

import pytest

LINE = "test block plots.csv --column y --block b --treatment t --control c"


def write(blocks, cells, more=""):
    rows = "".join(f"{block},{name},{y}\n" for block in blocks for name, y in cells)
    Path("plots.csv").write_text(f"b,t,y\n{rows}{more}")


def test_opposite_pulls_are_reported(cli):
    write(range(10), [("c", 0), ("up\x1b[2J", 10), ("down", -10)], more="10,c,1\n")
    done = cli(LINE)
    assert "no treatment differs" not in done.out and "\x1b" not in done.out + done.err
    assert "opposite ways" in done.out and "opposite ways" in done.err
    assert "11 (1 can say nothing)" in done.out
    rows = [line.split()[:5] for line in done.out.splitlines()]
    assert [r"up\x1b[2J", "greater", "10", "0.001953", "0.003906"] in rows
    found = json.loads(cli(f"{LINE} --json").out)
    assert found["uninformative_blocks"] == 1
    assert [row["pvalue"] for row in found["comparisons"]] == [2 / 2**10] * 2


@pytest.mark.parametrize("label", ["N/A", "NA", "#N/A", ""])
def test_a_block_that_looks_missing_gets_a_notice(cli, label):
    write(["east", "west", label], [("c", 0), ("x", 1)])
    done = cli(LINE)
    assert done.status == 0 and "missing" in done.err


def test_spaces_round_a_label_are_dropped_and_its_case_is_doubted(cli):
    write(range(6), [("c", 1), ("c ", 2), ("x", 3), ("x", 4)])
    assert json.loads(cli(f"{LINE} --json").out)["pvalue"] == pytest.approx(2 / 6**6)
    write(range(6), [("c", 1), ("C", 2), ("x", 3), ("x", 4)])
    assert "'c' and 'C'" in cli(LINE).err


def test_the_report_says_when_rank_sums_stand_in(cli):
    write(range(6), [("c", 1), ("c", 4), ("Z", 2), ("Z", 3), *(("A", y) for y in range(5, 13))])
    done = cli(f"{LINE} --alternative greater")
    assert "(pooled rank sums)" in done.out and "p = 2.605e-06" in done.out
    assert not done.err
    asked = cli(f"{LINE} --alternative greater --statistic mean_ranks")
    assert "pooled" not in asked.out and "--statistic rank_sums" in asked.err
