"""The least n for a power, against the noncentral t and the binomial law."""

import numpy as np
import pytest
from scipy import stats

import quantab
from quantab import QuantabError, QuantabWarning


def least_for_t(shift, power, alpha=0.05, ratio=None):
    n = np.arange(4, 2000)
    n2 = ratio and np.ceil(n * ratio)
    df, size = (n + n2 - 2, n * n2 / (n + n2)) if ratio else (n - 1, n)
    return n[np.argmax(stats.nct(df, shift * np.sqrt(size)).sf(stats.t(df).isf(alpha)) >= power)]


def test_one_sample_at_several_shifts_and_levels():
    rows = quantab.sample_size(
        "student_t",
        power=0.9,
        shift=[0.3, 1],
        alpha=[0.01, 0.05],
        alternative="greater",
        replicates=2e4,
    )
    assert list(rows)[:8] == [
        "test",
        "alpha",
        "shift",
        "n",
        "n_low",
        "n_high",
        "power",
        "std_error",
    ]
    assert len(rows) == 4
    for row in rows.itertuples():
        # The power's slope is over 0.25 / n, so this is four standard errors.
        truth = least_for_t(row.shift, 0.9, row.alpha)
        assert abs(row.n - truth) <= np.ceil(4 * row.std_error * truth / 0.25)
        assert row.n_low <= row.n <= row.n_high <= 1.1 * truth and row.power >= 0.9


def test_two_samples_in_a_ratio():
    (row,) = quantab.sample_size(
        "student_t", shift=1.2, n2_ratio=2, alternative="greater"
    ).itertuples()
    assert (row.n, row.n2) == (least_for_t(1.2, 0.8, ratio=2), 2 * row.n)


def test_a_power_that_falls_as_well_as_rises():
    def sign_test(x):
        return (x > 0).sum(axis=1) > stats.binom(x.shape[1], 0.5).isf(0.05)

    n = np.arange(2, 99)
    reaches = stats.binom(n, 0.75).sf(stats.binom(n, 0.5).isf(0.05)) >= 0.79
    assert np.count_nonzero(np.diff(reaches)) > 1
    job = {"against": stats.uniform(-1, 4), "critical": 1, "alternative": "greater"}
    assert quantab.sample_size(sign_test, power=0.79, **job)["n"].item() == n[reaches.argmax()]


def test_the_least_size_that_a_test_takes_and_one_that_is_never_reached():
    with (
        pytest.warns(QuantabWarning, match=r"at n = 40, student_t\(shift=0\) has 0.0"),
        pytest.warns(QuantabWarning, match="at n = 4, the least size tried"),
    ):
        rows = quantab.sample_size("student_t", shift=[0, 50], n_range=(2, 40), replicates=1000)
    assert rows["n"].isna().tolist() == [True, False] and rows["n"][1] == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 10}, "leave out n"),
        ({"shift": None}, "give the effect to detect"),
        ({"power": 80}, "power"),
        ({"n_range": 5}, "n_range must be"),
        ({"n2": [3, 4]}, "n2 must be one size"),
        ({"n2_ratio": 0}, "must be positive"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(QuantabError, match=message):
        quantab.sample_size("student_t", **{"shift": 1} | options)


def test_on_the_command_line(cli):
    lines = cli("power student_t --shift 1.5 --alternative greater --target 0.8").out.splitlines()
    assert lines[0].split() == ["test", "shift", "n", "n_low", "n_high", "power"]
    assert int(lines[1].split()[2]) == least_for_t(1.5, 0.8)
