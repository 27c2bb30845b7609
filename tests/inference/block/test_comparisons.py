"""Each treatment of a block design against the control."""

import json

import numpy as np
import pandas as pd
import pytest
from block_designs import COLUMNS, enumerated, frame_of, run
from hypothesis import given
from hypothesis import strategies as st

import quantab
from quantab import QuantabWarning

cell = st.lists(st.integers(0, 4), max_size=2)
blocks_of_three = st.lists(st.lists(cell, min_size=3, max_size=3), max_size=2)


@given(blocks_of_three, st.sampled_from(["less", "greater", "two-sided"]))
def test_against_brute_force(more, alternative):
    blocks = [[[1], [0], [2]], *more]
    found = run(blocks, alternative=alternative).comparisons.set_index("treatment")
    assert sorted(found.index) == [1, 2]
    for treatment, row in found.iterrows():
        pairs = [[cells[0], cells[treatment]] for cells in blocks if cells[0] and cells[treatment]]
        totals = enumerated(pairs)
        tails = {"less": np.mean(totals <= totals[0]), "greater": np.mean(totals >= totals[0])}
        tails["two-sided"] = min(1, 2 * min(tails.values()))
        assert row.pvalue == pytest.approx(tails[alternative], rel=1e-12)
        sign = np.sign(totals[0] * len(totals) - totals.sum())
        assert row.direction == {-1: "less", 0: "neither", 1: "greater"}[sign]
        assert row.blocks == sum(len(set(np.hstack(pair))) > 1 for pair in pairs)


def test_opposite_pulls_are_seen_and_named():
    cells = [[0, 1, 2], [10, 11, 12], [-10, -9, -8]]
    with pytest.warns(QuantabWarning, match=r"opposite ways \(1 above the control, 2 below"):
        result = run([cells] * 10)
    found = result.comparisons
    assert result.pvalue == 1 and found.direction.tolist() == ["greater", "less"]
    np.testing.assert_allclose(found.pvalue, 2 / 20**10)
    np.testing.assert_allclose(found.pvalue_adjusted, 4 / 20**10)


def test_holms_adjustment():
    wins = [3, 6, 5, 5]
    blocks = [[[0], *([int(block < count)] for count in wins)] for block in range(6)]
    found = run(blocks, alternative="greater").comparisons
    np.testing.assert_allclose(found.pvalue, [1 / 8, 1 / 64, 1 / 32, 1 / 32])
    np.testing.assert_allclose(found.pvalue_adjusted, [1 / 8, 4 / 64, 3 / 32, 3 / 32])


def test_a_treatment_with_no_values_keeps_its_row():
    found = run([[[0], [np.nan], [1]]], nan_policy="omit").comparisons
    assert found.iloc[0, :4].tolist() == [1, "neither", 0, 1]


def test_the_result_stays_a_plain_value():
    frame = frame_of([[[0], [1], [2]]] * 3)
    frame["t"] = pd.to_datetime(frame["t"], unit="D")
    one, other = (quantab.block_test(frame, **COLUMNS | {"control": frame.t[0]}) for _ in range(2))
    one.comparisons.pop("pvalue")
    assert one == other and hash(one) == hash(other) and "pvalue" in one.comparisons
    row = json.loads(json.dumps(one.as_dict()))["comparisons"][0]
    assert (row["treatment"], row["pvalue"]) == ("1970-01-02 00:00:00", 0.25)
