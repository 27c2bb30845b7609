"""No row that looks like the data is left out, and no summary is kept, without a question."""

import numpy as np
import pytest
from generated_tables import DOSES, FOREIGN, LABELS, STATISTICS, pick, table

from quantab.errors import QuantabError

LABELLED = [name for name in LABELS if name not in ("none", "named")]


def values_or_none(read_column, text, name):
    try:
        return read_column(text, name).values
    except QuantabError as error:
        assert "--" in str(error)
        return None


def with_rows_in_odd_places(rng):
    made = table(rng, sizes=(6, 10, 15), labels=[*LABELLED, "named"])
    if rng.random() < 0.5:
        kinds = [pick(rng, DOSES) for _ in range(3)]
        made.labels.append([kinds[3 * i // len(made.rows)] for i in range(len(made.rows))])
    rows, cut = made.rows, int(rng.integers(1, len(made.rows) - 1))
    title = pick(rng, ([], ["Wear trial", ""], ["The System   1", ""]))
    between = [
        [],
        [""],
        ["-----"],
        ["", "Second batch"],
        ["", "Second batch", made.names],
        ["\fThe System   2", "", made.names, ""],
        [made.names],
    ]
    head = pick(rng, ([made.names], [made.names, "-----"], [made.names, ""], []))
    if not made.delimiter and len(made.labels) > 1:  # only a header says how many columns it has
        head = head or [made.names]
    text = made.text([*title, *head, *rows[:cut], *pick(rng, between), *rows[cut:]])
    name = "y" if head and rng.random() < 0.5 else str(len(made.names))
    return text, name, made.columns[-1]


def with_summaries(rng):
    made = table(rng, sizes=(5, 8, 15, 90), decimals=(1, 2, 3), labels=LABELLED)
    rows, n = made.rows, len(made.rows)
    stop = pick(rng, (n, n, n, max(n // 2, 4)))  # or they are subtotals
    words = rng.permutation([*FOREIGN, ""]).tolist()
    names = rng.permutation(list(STATISTICS))[: rng.integers(1, 4)]
    foot = [made.summary(word, name, stop) for word, name in zip(words, names, strict=False)]
    text = made.text([made.names, *rows[:stop], *pick(rng, ([], [""])), *foot, *rows[stop:]])
    return text, "y", made.columns[-1]


def with_bare_summaries(rng):
    """Only their values give them away, so they need digits enough to rule out chance.

    One that repeats a value, as a maximum does, cannot be told from data.
    """
    made = table(rng, sizes=(6, 10, 30), decimals=(4,), labels=("none", "named"))
    names = rng.permutation(["mean", "sum", "sd", "se", "variance", "count"])[: rng.integers(1, 4)]
    foot = [made.summary(word, name) for word, name in zip(FOREIGN, names, strict=False)]
    return made.text([made.names, *made.rows, *foot]), "y", made.columns[-1]


@pytest.mark.parametrize("layout", [with_rows_in_odd_places, with_summaries, with_bare_summaries])
def test_a_misreading_is_never_silent(read_column, layout):
    rng = np.random.default_rng(0)
    for _ in range(150):
        text, name, values = layout(rng)
        assert values_or_none(read_column, text, name) in (values, None), text


def test_under_one_clean_table_in_a_hundred_is_stopped(read_column):
    rng, stopped = np.random.default_rng(0), 0
    for _ in range(600):
        made = table(rng)
        found = values_or_none(read_column, made.text([made.names, *made.rows]), "y")
        assert found in (made.columns[-1], None)
        stopped += found is None
    assert stopped < 6


@pytest.mark.parametrize("top", ["Ann lost 3.2\n\n", "id x y\nS0 1.1 2.0\n\nS9 lost 1 2.4\n"])
def test_a_spoilt_row_does_not_pass_for_a_note_or_a_header(read_column, top):
    with pytest.raises(QuantabError, match=r"row [14]"):
        read_column(top + "S1 1.5 2.5\nS2 1.7 2.1\nS3 1.2 2.9\nS4 1.9 2.2\n", "3")
