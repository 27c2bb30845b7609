"""The rows that a user's function gets at a time."""

import numpy as np
import pytest
from scipy import stats
from support import generate, require_compiler

import quantab
from quantab import QuantabError

JOB = {"name": "mine", "null": stats.norm(), "replicates": 1000}


def noting(rows):
    def mean(x):
        rows.append(len(x) * isinstance(x, np.ndarray))
        return x.mean(axis=1)

    return mean


@pytest.mark.parametrize("fused", [False, True])
def test_all_pairs_fit_by_default_and_a_batch_changes_no_row(fused):
    require_compiler()
    usual, asked = [], []
    rows = generate(noting(usual), n=500, fused=fused, **JOB)
    assert generate(noting(asked), n=500, fused=fused, batch=100, **JOB).equals(rows)
    assert max(asked) == 100
    # A function that is traced is seen to make no pairs.
    assert max(usual) > 100 if fused else 2**25 < max(usual) * 500**2 * 8 <= 2**26


def test_a_fused_function_of_pairs_gets_few_rows():
    def distances(x):
        rows.append(len(x))
        return np.abs(x[:, :, None] - x[:, None, :]).mean(axis=(1, 2))

    require_compiler()
    rows = []
    generate(distances, n=150, fused=True, **JOB)
    assert max(rows) * 150**2 * 8 <= 2**26


def test_power_takes_a_batch():
    rows = []
    quantab.power(noting(rows), n=10, shift=0, critical=1, alternative="greater", batch=20)
    assert max(rows) == 20


def test_a_batch_that_the_function_names_is_an_index():
    rows = generate(lambda x, batch: x[:, :batch].sum(axis=1), n=5, batch=[1, 4], **JOB)
    assert set(rows["batch"]) == {1, 4}


@pytest.mark.parametrize("batch", [0, 2.5, "many"])
def test_a_batch_is_a_count(batch):
    with pytest.raises(QuantabError, match="batch"):
        generate(noting([]), n=5, batch=batch, **JOB)
