"""Files of the kinds that users sent in, each with the values that were written into it."""

from pathlib import Path

import pytest

from quantab.datafiles.dialect import Condition
from quantab.errors import QuantabError

FILES = Path(__file__).parents[2] / "fixtures" / "files"
TEN = [10.52, 34.91, 2.83, 17.56, 21.47, 48.03, 16.74, 24.95, 13.08, 29.66]

READ = [
    ("aligned_dose.txt", "3", TEN),
    ("aligned_dose.txt", "wear", TEN),
    ("aligned_less_than.txt", "3", TEN),
    ("aligned_less_than.txt", "wear", TEN),
    ("pandas_to_string.txt", "wear", TEN),
    ("pandas_to_string.txt", "3", TEN),
    ("boxed_listing.txt", "wear", TEN),
    ("foot_symbols.csv", "Rm", TEN),
    ("foot_spanish.csv", "Rm", TEN),
    ("logger_four_headers.dat", "WS_Max", TEN[:3] + TEN[4:]),
    ("units_word.csv", "lat", TEN),
    ("units_word.csv", "3", TEN),
    ("survey_three_headers.csv", "Q1", TEN),
    ("survey_three_headers.csv", None, TEN),
    ("sep_padded.csv", "wear", TEN),
    ("percent_name.csv", "% elongation", TEN),
    ("percent_name.csv", "elongation", TEN),
    ("section_title.am", "2", TEN),
    ("wrapped_header.csv", "z", [2, 3, 1, 7, 2]),
    ("wrapped_header.csv", "Weight (kg)", [1.1, 2.3, 3.2, 4.9, 5.1]),
    ("quoted_semicolon.csv", None, [1.1, 2.3, 3.2, 4.9, 5.1]),
]


@pytest.mark.parametrize(("file", "name", "values"), READ)
def test_every_value_is_read_and_no_other(read_column, file, name, values):
    found = read_column((FILES / file).read_bytes(), name)
    assert found.values == values


@pytest.mark.parametrize(
    ("file", "name", "cause"),
    [
        ("unquoted_decimal_commas.csv", "3", "row 2 is wider than the header"),
        ("unquoted_thousands_absorbed.csv", "flow", "row 3 is wider than the header"),
        ("two_pages.lst", "wear", "row 13 repeats the header"),
        ("page_number.lst", "wear", "row 13 repeats the header"),
        ("empty_column.csv", "strength", "strength has no values"),
    ],
)
def test_the_refusal_names_the_cause(read_column, file, name, cause):
    with pytest.raises(QuantabError, match=cause):
        read_column((FILES / file).read_bytes(), name)


def test_one_cell_too_many_may_be_a_decimal_comma(read_column):
    text = "id,y,note\nA,10,52,\nB,34,91,\nC,2,83,\n"
    with pytest.raises(QuantabError, match="as if a number had a comma"):
        read_column(text, "y")
    assert read_column(text, "y", decimal="point").values == [10, 34, 2]


def test_joined_files_may_repeat_their_units(read_column):
    parts = ["id,y\n,mm\n" + "".join(f"S{y},{y}\n" for y in part) for part in (TEN[:3], TEN[3:])]
    assert read_column("\n".join(parts), "y", as_is=True).values == TEN


@pytest.mark.parametrize(
    ("note", "values"),
    [
        ("Availability; target 99.9; missing days are blank", [99.2, 99.9, 98.7, 99.8]),
        ("# Completeness 99.9% (3 missing)", [99.2, 99.9, 98.7, 99.8]),
        ("# Missing: -999. Gauge datum 99.9 m", [99.2, 99.9, 98.7, 99.8]),
        ("# Missing values are coded as 99.9.", [99.2, 98.7, 99.8]),
    ],
)
def test_a_number_near_the_word_missing_need_not_be_a_code(read_column, note, values):
    assert read_column(f"{note}\nx\n99.2\n99.9\n98.7\n99.8\n").values == values


@pytest.mark.parametrize("code", ["-999.25", "99", "-9.99", "-1"])
def test_any_declared_code_is_missing(read_column, code):
    assert read_column(f"Missing: {code}\nx\n10.2\n{code}\n9.6\n10.9\n").values == [10.2, 9.6, 10.9]


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("x\n52\n47\n61\n58\n44\n49\n66\n55\n\n54\n7.4\n", None, "may be the mean"),
        ("at,2019\nA,1.2\nB,9.8\nC,1.5\n\nat,2020\nA,2.1\nB,1.7\n", "2019", "another table"),
        ("# x y\n1.5 2\n3.1 4\n2.2 1\n# u v\n5.5 6\n7.1 8\n", "x", "another table"),
        ("# before\n1.5\n3.1\n2.2\n# after\n5.5\n7.1\n", None, "another table"),
        ("Lot,A b\nHeat,21.5\nDamp,45\n\n1,10.2\n2,9.8\n3,10.5\n4,9.6\n", "2", "another table"),
        ("Gewicht, g\n10,2\n9,8\n10,5\n9,6\n", None, "give --decimal"),
        ("id,x\nblank,<LOD\nS1,9.8\nS2,10.5\nS3,9.6\n", "x", "'<LOD' is not a finite"),
        *(
            (f"x\n10.2\n{code}\n9.6\n10.9\n", None, "--missing=")
            for code in ("-999.25", "-6999", "32767", "9.96921e+36", "-3.4028235e+38")
        ),
    ],
)
def test_what_would_change_the_answer_is_asked(read_column, text, name, cause):
    with pytest.raises(QuantabError, match=cause):
        read_column(text, name)


@pytest.mark.parametrize(
    "text",
    [
        "at,x\nA,10.2\n########,9.8\nC,10.5\nD,9.6\n",
        "of,x\nash,10.2\n% fat,9.8\nsalt,10.5\nfibre,9.6\n",
        "river,x\nLoire,10.2\nSeine,9.8\nRhone,10.5\nSomme,9.6\n",
        "id,x\nA,10.2\nB,9.8\nC,10.5\nD,9.6\nMin,9.6\nMax,10.5\n",
    ],
)
def test_odd_labels_neither_hide_nor_add_values(read_column, text):
    assert read_column(text).values == [10.2, 9.8, 10.5, 9.6]


def test_a_condition_on_labels_that_are_written_once_is_doubted(read_column):
    text = "g,x\nold,10.2\n,9.8\n,10.5\nnew,13.2\n,12.8\n,13.5\n"
    with pytest.raises(QuantabError, match="g has empty cells"):
        read_column(text, where=(Condition("g", "old", True),))
