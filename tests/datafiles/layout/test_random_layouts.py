"""A known column, written in a random layout, comes back whole, or its trouble is named."""

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from quantab.errors import QuantabError

PREAMBLES = ["", "Trial 7\n\n", "# run 3, 20.5 C\n#\n", "Lot: 4471\nDate: 2020-03-01\n\n"]
LABELS = [None, "S{}", "{}", "2020-03-{:02}", '"plot {}"']


@st.composite
def layouts(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    hundredths = st.integers(-(10**6), 10**6)
    values = [each / 100 for each in draw(st.lists(hundredths, min_size=5, max_size=20))]
    delimiter, label = one_of(",", ";", "\t", "|", " ", "   "), one_of(*LABELS)
    mark = one_of(".", ",") if delimiter in ";\t" and label else "."
    headed, extra = one_of(True, False), one_of(True, False)

    def line(first, cell, last):
        return delimiter.join([first] * bool(label) + [cell] + [last] * extra) + "\n"

    def written(value):
        return f"{value:.2f}".replace(".", mark)

    cells = [written(value) for value in values]
    if gap := one_of(None, "NA", "*", "."):
        cells.insert(draw(st.integers(0, len(cells))), gap)
    body = [line((label or "").format(i), c, written(i / 4)) for i, c in enumerate(cells, 1)]
    if aside := one_of(None, "\n", "# checked\n"):
        body.insert(draw(st.integers(1, len(body) - 1)), aside)
    text = one_of(*PREAMBLES)
    if headed:
        text += line("id", "load", "time") + one_of("", "-------\n", line("-", "(kN)", "(s)"))
    text += "".join(body)
    if summary := bool(label) and one_of(None, "Mean", "Total"):
        statistic = np.mean if summary == "Mean" else np.sum
        text += one_of("", "\n") + line(summary, written(statistic(values)), "NA")
    text += one_of("", "\nSource: lab book 7\n")
    name = one_of(str(1 + bool(label)), *["load"] * headed)
    content = text.replace("\n", one_of("\n", "\r\n")).encode(one_of("utf-8", "utf-16"))
    return content, name, values


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(layouts())
def test_a_column_comes_back_whole_or_an_option_is_named(read_column, layout):
    content, name, values = layout
    try:
        found = read_column(content, name)
    except QuantabError as error:
        assert "--" in str(error)
    else:
        assert found.values == values or "--" in found.notices
