"""Labelled data are paired by label, in every test that pairs data."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quantab
from quantab import QuantabError

rng = np.random.default_rng(1)
SUBJECTS = list("abcdefghijkl")
X = pd.Series(rng.normal(50, 10, 12), SUBJECTS)
Y = X + rng.normal(2, 1, 12)
FRAME, OTHER = (pd.DataFrame(rng.normal(size=(12, 3)), SUBJECTS, list("uvw")) for _ in range(2))
CENTRES = pd.Series([0.0, 1.0, -2.0], list("uvw"))
QUICK = {"method": "asymptotic"}


def of_lives(**more):
    return quantab.gumbel_test(X, kind="weibull", **more)


# A test, as a function of the argument that is to be paired with the others; and that argument.
PAIRINGS = {
    "pairs": (lambda y: quantab.robust_ttest(X, y), Y),
    "frames of pairs": (lambda y: quantab.robust_ttest(FRAME, y), OTHER),
    "slope": (lambda y: quantab.m_test_slope(X, y, **QUICK), Y),
    "one design": (lambda x: quantab.m_test_slope(x, FRAME, **QUICK), X),
    "one design, in rows": (lambda x: quantab.m_test_slope(x, FRAME.T, axis=1, **QUICK), X),
    "many designs": (lambda x: quantab.m_test_slope(x, FRAME, **QUICK), OTHER),
    "censored": (lambda mask: of_lives(censored=mask), X.rank() > 10),
    "counts": (lambda counts: of_lives(counts=counts, resolution=0), 1 + (X > 55)),
    "popmean": (lambda at: quantab.robust_ttest(FRAME, popmean=at), CENTRES),
    "M popmean": (lambda at: quantab.m_test(FRAME.T, popmean=at, axis=1), CENTRES),
    "shift": (lambda at: quantab.m_test_two_sample(FRAME, OTHER, shift=at), CENTRES),
    "slopes": (lambda at: quantab.m_test_slope(X, FRAME, slope=at, **QUICK), CENTRES),
}


@pytest.mark.parametrize("name", PAIRINGS)
@settings(max_examples=3)
@given(seed=st.integers(0, 2**32))
def test_the_order_of_labels_does_not_matter(name, seed):
    test, argument = PAIRINGS[name]
    shuffled, order = argument, np.random.default_rng(seed)
    for axis, length in enumerate(argument.shape):
        shuffled = shuffled.take(order.permutation(length), axis=axis)
    np.testing.assert_allclose(tuple(test(shuffled)), tuple(test(argument.to_numpy())), rtol=1e-6)


@pytest.mark.parametrize("name", PAIRINGS)
def test_a_partial_overlap_is_refused(name):
    test, argument = PAIRINGS[name]
    for other in (argument.iloc[1:], argument.rename(index={argument.index[0]: "z"})):
        with pytest.raises(QuantabError, match=f"only some of their labels.*'{argument.index[0]}'"):
            test(other)


def test_the_advice_for_a_partial_overlap_works():
    a, b = X.drop("c"), Y.drop("j")
    with pytest.raises(QuantabError, match=r'a.align\(b, join="inner"\)'):
        quantab.robust_ttest(a, b)
    assert quantab.robust_ttest(*a.align(b, join="inner")) == quantab.robust_ttest((a - b).dropna())


def test_labels_with_nothing_in_common_are_paired_by_position():
    assert quantab.robust_ttest(X, Y.reset_index(drop=True)) == quantab.robust_ttest(X - Y)


def test_repeated_labels_must_be_in_one_order():
    x, y = (each.set_axis(list("aabbccddeeff")) for each in (X, Y))
    assert quantab.robust_ttest(x, y) == quantab.robust_ttest(X - Y)
    with pytest.raises(QuantabError, match="repeat"):
        quantab.robust_ttest(x, y[::-1])


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020", periods=12, tz="UTC"),
        pd.Index([*range(11), np.nan]),
        pd.CategoricalIndex(SUBJECTS),
        pd.MultiIndex.from_product([range(3), range(4)], names=["site", "plot"]),
    ],
)
def test_any_kind_of_label_is_aligned(index):
    x, y = X.set_axis(index), Y.set_axis(index).sort_values()
    y = y.swaplevel() if index.nlevels > 1 else y
    assert quantab.robust_ttest(x, y) == quantab.robust_ttest(X - Y)


def test_two_frames_match_their_samples_but_not_their_values():
    expected = quantab.m_test_two_sample(FRAME.to_numpy(), OTHER.to_numpy()[3:]).pvalue
    y = OTHER.iloc[3:, [2, 0, 1]]
    for result in (
        quantab.m_test_two_sample(FRAME, y),
        quantab.m_test_two_sample(FRAME.T, y.T, axis=1),
        quantab.m_test_two_sample(FRAME, pl.DataFrame(y.to_dict("list"))),
    ):
        np.testing.assert_allclose(result.pvalue, expected)
