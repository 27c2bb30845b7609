"""--where gives what a file of only those rows would."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from quantab.datafiles.data_file import DataFile
from quantab.datafiles.dialect import Condition, Dialect
from quantab.errors import QuantabError

FILES = Path(__file__).parents[1] / "fixtures" / "files"


def chosen(text, *conditions):
    Path("d.csv").write_text(text)
    where = tuple(Condition(*each.split("=", 1)) for each in conditions)
    return DataFile("d.csv", Dialect(where=where), ["y"])


def values(text, *conditions):
    file = chosen(text, *conditions)
    return file.numbers(file.column("y")).tolist()


def test_two_of_three_groups(cli):
    path = FILES / "three_groups.csv"
    assert "--where g=" in cli("test m --group g", path).err
    pd.read_csv(path).query("g != 'b'").to_csv("two.csv", index=False)
    expected = json.loads(cli("test m two.csv --group g --json").out)
    done = cli("test m --group g --where g=a,c --json", path)
    found = json.loads(done.out)
    assert found.pop("read")["left_out"] == [
        {"kind": "unselected row", "count": 4, "rows": [3, 6, 9, 12]}
    ]
    assert found == {name: value for name, value in expected.items() if name != "read"}
    assert "4 unselected rows" in cli("test m --group g --where g=a,c", path).out


@pytest.mark.parametrize(
    "line",
    [
        "robust-t --column A",
        "m --column A --x B",
        "gumbel --kind min --column A",
        "block --wide --control A",  # the year must not pass for a treatment
    ],
)
def test_every_test_chooses_rows(cli, line):
    a, b = [3.11, 4.72, 1.93, 8.24, 5.55, 6.16, 2.87], [4.31, 5.92, 1.13, 9.94, 7.05, 8.36, 3.07]
    kept = pd.DataFrame({"A": a, "B": b})
    kept.to_csv("kept.csv", index=False)
    both = pd.concat([kept.assign(year=2020), (2 * kept).assign(year=2021)]).sort_index()
    both.to_csv("both.csv", index=False)
    expected = json.loads(cli(f"test {line} kept.csv --json").out)
    found = json.loads(cli(f"test {line} both.csv --json --where year=2020").out)
    assert (found["n"], found["statistic"]) == (expected["n"], expected["statistic"])


@pytest.mark.parametrize(
    ("text", "conditions", "expected"),
    [
        ("d,y\n1,1\n1.0,2\n01,3\n10,4\n", ["d=1.00"], [1, 2, 3]),
        ("d;y\n0,5;1\n0,50;2\n5;3\n", ["d=0.5"], [1, 2]),
        ("d;y\n0,5;1\n0,50;2\n5;3\n", ["d=0,5"], [1, 2]),
        ("d;y\n1,250;1\n1250;2\n0,5;3\n", ["d=1,250"], [1]),
        ("d,y\n9007199254740993,1\n9007199254740992,2\n", ["d=9007199254740993"], [1]),
        ('d,y\n"Li, J",1\nLi,2\nNg,3\n', ["d=Li, J"], [1]),
        ('d,y\n"Li, J",1\nLi,2\nNg,3\n', ['d="Li, J", Ng'], [1, 3]),
        ("d,y\nNA,1\nEU,2\n,3\n", ["d=NA"], [1]),
        ("d,y\nNA,1\nEU,2\n,3\n", ['d=""'], [3]),
        ("d,e,y\na,u,1\na,v,2\nb,v,3\nc,v,4\n", ["d=a,b", "e=v"], [2, 3]),
        ("d,y\na,1\na,2\nb,broken\na,4\n", ["d=a"], [1, 2, 4]),
        ("d;y\na;1,250\nb;2,5\na;3,125\n", ["d=a"], [1.25, 3.125]),  # b shows the decimal mark
    ],
)
def test_which_rows_match(text, conditions, expected):
    assert values(text, *conditions) == expected


def test_a_comma_that_could_part_two_values_needs_quotes():
    text = "d;y\n1,5;1\n1;2\n5;3\n"
    with pytest.raises(QuantabError, match="may be one value"):
        values(text, "d=1,5")
    assert values(text, 'd="1,5"') == [1]
    assert values(text, 'd="1","5"') == [2, 3]


def test_a_merged_label_holds_when_its_first_row_is_left_out():
    book = openpyxl.Workbook()
    for row in [["g", "day", "y"], ["a", 1, 5], [None, 2, 6], ["b", 1, 7], [None, 2, 8]]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("A4:A5")
    book.save("d.xlsx")
    file = DataFile("d.xlsx", Dialect(where=(Condition("day", "2"),)), [])
    assert file.labels(0) == ["a", "b"] and file.numbers(file.column(None)).tolist() == [6, 8]
    assert DataFile("d.xlsx", Dialect(where=(Condition("g", "b"),)), []).numbers(2).tolist() == [
        7,
        8,
    ]


@pytest.mark.parametrize(
    ("conditions", "cause"),
    [
        (["d=a,z"], "no row has 'z' in d, which has 'b', 'c', 'a'$"),
        (["f=a"], "no column 'f'"),
        (["d=a", "e=u"], "no row with 'a' in d meets every other --where"),
        (["d=c"], "y has no values in the rows that --where chooses"),
    ],
)
def test_errors_name_the_cause(conditions, cause):
    with pytest.raises(QuantabError, match=cause):
        values("d,e,y\nb,u,1\nc,v,\na,v,2\na,v,3\n", *conditions)


@pytest.mark.parametrize("text", ["g", "g=", "=a"])
def test_a_condition_has_two_sides(cli, text):
    assert "COLUMN=VALUE" in cli("test m d.csv --where", text).err


def test_a_label_that_is_nearly_the_chosen_one_is_doubted():
    with pytest.raises(QuantabError, match="both 'old' and 'Old'"):
        values("g,y\nold,5\nOld,6\nnew,7\n", "g=old")
    assert values("g,y\nold,5\nOld,6\nnew,7\n", "g=new") == [7]


def test_a_summary_is_doubted_only_if_it_is_chosen_among_data(cli):
    a = "".join(f"a,{y}\n" for y in (10.52, 34.91, 2.83, 17.56, 21.47, 48.03))
    text = f"g,y\n{a}a total,135.32\n{a.replace('a', 'b')}"
    assert len(values(text, "g=a,b")) == 12
    assert "--where 'g!=a total'" in cli("test robust-t d.csv").err
    assert '"n": 12' in cli("test robust-t d.csv --json --where", "g!=a total").out
