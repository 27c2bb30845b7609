import numpy as np
import pytest
from scipy import stats
from support import generate

import quantab

JOB = {"null": stats.norm(), "n": 8, "replicates": 2000}


def grubbs(x):
    return np.abs(x - x.mean(axis=1, keepdims=True)).max(axis=1) / x.std(axis=1)


def huber(x):
    """Stops for all rows at once, so each depends a little on the others."""
    centre, step = np.median(x, axis=1), np.inf
    while np.abs(step).max() > 1e-4:
        step = np.clip(x - centre[:, None], -1.5, 1.5).mean(axis=1)
        centre = centre + step
    return centre


MIXING = [
    lambda x: np.sqrt(len(x)) * x.mean(axis=1),
    lambda x: (np.abs(x) > 2.5 * x.std()).sum(axis=1),
    lambda x: np.abs(x - x.mean(axis=1, keepdims=True)).max(axis=1) / x.std(),
    lambda x: (x - x.mean()).max(axis=1),
    lambda x: np.sort(x, axis=0)[:, 0],
    lambda x: (x[:, 0] - x[:, 0].mean()) / x[:, 0].std(),
]
SOUND = [
    grubbs,
    huber,
    lambda x: (x > 3).sum(axis=1),
    lambda x: (x + np.random.default_rng(1).normal(size=x.shape)).max(axis=1),
]


@pytest.mark.parametrize("function", MIXING)
def test_a_function_that_mixes_its_samples_is_named(function):
    with pytest.warns(quantab.QuantabWarning, match="^mine .* other rows"):
        generate(function, name="mine", **JOB)
    with pytest.warns(quantab.QuantabWarning, match="^mine .* other rows"):
        quantab.power({"mine": function}, shift=0, **JOB)


@pytest.mark.parametrize("function", SOUND)
def test_a_sound_function_is_not(function, recwarn):
    generate(function, name="mine", fused=False, **JOB)
    quantab.power({"mine": function}, shift=0, **JOB)
    assert not recwarn


def test_two_samples_are_tried_together():
    with pytest.warns(quantab.QuantabWarning, match="other rows"):
        quantab.power(lambda x, y: x.mean(axis=1) - y.mean(), n2=5, shift=0, **JOB)


def test_random_tie_breaking_is_not_mixing(recwarn):
    rng = np.random.default_rng(2)
    quantab.power(lambda x: (x > 0).sum(axis=1) + rng.random(len(x)), shift=0, **JOB)
    assert not recwarn
