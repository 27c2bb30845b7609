"""A known column, written in a random layout, comes back whole."""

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

    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    values = rng.normal(one_of(0, 50), 100, draw(st.integers(5, 20))).round(2).tolist()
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
    text = preamble = one_of(*PREAMBLES)
    if headed:
        text += line("id", "load", "time") + one_of("", "-------\n", line("-", "(kN)", "(s)"))
    text += "".join(body)
    if summary := bool(label) and one_of(None, "Mean", "Total"):
        statistic = np.mean if summary == "Mean" else np.sum
        text += one_of("", "\n") + line(summary, written(statistic(values)), "NA")
    text += one_of("", "\nSource: lab book 7\n")
    name = one_of(str(1 + bool(label)), *["load"] * headed)
    content = text.replace("\n", one_of("\n", "\r\n")).encode(one_of("utf-8", "utf-16"))
    return content, name, values, not headed and preamble.endswith("\n\n")


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(layouts())
def test_a_column_comes_back_whole(read_column, layout):
    """With no header, a title may be taken for a row. All else is read without a question."""
    content, name, values, may_ask = layout
    try:
        assert read_column(content, name).values == values
    except QuantabError as error:
        assert may_ask and "--rows" in str(error)
