"""Files of the kinds that users sent in, each with the values that were written into it."""

from pathlib import Path

import pytest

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
