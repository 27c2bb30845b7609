"""What users pass to a test in place of numbers."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import quantab
from quantab import QuantabError

HOURS = [310, 455, 512, 604, 688, 731]


@pytest.mark.parametrize(
    "x",
    [
        np.array(HOURS, "m8[h]"),
        pd.Series(pd.to_timedelta(HOURS, unit="h")),
        [pd.Timedelta(hours=each) for each in HOURS],
        [timedelta(hours=each) for each in HOURS],
    ],
)
def test_durations_get_a_hint_that_works(x):
    with pytest.raises(QuantabError, match=r'x / np.timedelta64\(1, "h"\)'):
        quantab.gumbel_test(x, kind="weibull")
    found = quantab.gumbel_test(x / np.timedelta64(1, "h"), kind="weibull")
    assert found == quantab.gumbel_test(HOURS, kind="weibull")


def test_dates_and_a_step_that_is_a_duration_get_hints_too():
    with pytest.raises(QuantabError, match="not dates: subtract the start"):
        quantab.robust_ttest(pd.to_datetime(HOURS, unit="h"))
    with pytest.raises(QuantabError, match=r"resolution / np\.timedelta64"):
        quantab.robust_ttest(HOURS, resolution=np.timedelta64(1, "h"))
