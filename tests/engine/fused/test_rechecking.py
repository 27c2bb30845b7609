"""Few replicates go back to Python, none is simulated twice, and the tails stay right."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_normal_sized, generate, require_compiler

from cpu_fallback.native import NativeBackend
from gpu_sim.kernel import SHORT_LIST
from quantab import QuantabError
from quantab.engine.fused import trust
from quantab.engine.fused.rechecking import Fused
from quantab.engine.fused.trusted_range import STAGE_ENDS, TrustedRange
from quantab.engine.scheduling import pacing
from quantab.quantiles.counts import NOTHING

JOB = {"name": "mine", "null": stats.norm(), "n": 2, "fused": True}


@pytest.fixture(autouse=True)
def seen(monkeypatch):
    """The lengths of the kernels' counts, and the numbers of the replicates worked out again."""
    require_compiler()
    seen, count, again = SimpleNamespace(counts=[], numbers=[]), NativeBackend.count, Fused.again
    monkeypatch.setattr(
        NativeBackend, "count", lambda *a: seen.counts.append(a[4] - a[3]) or count(*a)
    )
    monkeypatch.setattr(Fused, "again", lambda *a: seen.numbers.extend(a[2]) or again(*a))
    return seen


def first(x):
    return x[:, 0]


def overflowing(x):
    factor = np.where(x[:, 1] > 2.8, 1e30, 1)
    return x[:, 0] * factor * factor / factor / factor


def assert_normal(rows):
    assert_normal_sized((rows["quantile"] - stats.norm.ppf(rows["p"])) / rows["std_error"])


def test_each_stage_rechecks_about_as_many_as_the_last(seen):
    assert_normal(generate(first, replicates=STAGE_ENDS[2], **JOB))
    by_stage = np.bincount(np.searchsorted(STAGE_ENDS, seen.numbers, side="right"))
    # Up to 16 lie beyond each end, and a stage is 15 times all before. A fixed range gives 15,000.
    assert len(by_stage) == 3 and 0 < by_stage[2] < 2 * 15 * stats.gamma(16).isf(1e-4)


def test_a_long_list_of_doubts_throws_no_count_away(seen, monkeypatch):
    monkeypatch.setattr(pacing.Pace, "size", lambda *_: 10**7)
    assert_normal(generate(overflowing, replicates=4e6, threads=1, **JOB))
    assert sum(number >= STAGE_ENDS[0] for number in seen.numbers) > SHORT_LIST
    assert sorted(seen.counts) == [STAGE_ENDS[0], 4e6 - STAGE_ENDS[0]]


def test_a_list_that_overflows_is_an_error(monkeypatch):
    monkeypatch.setattr(pacing.Pace, "size", lambda *_: 10**7)
    monkeypatch.setattr(trust, "most_doubts", lambda *_: 1e-9)
    with pytest.raises(QuantabError, match="far more than in the trial run"):
        generate(overflowing, replicates=4e6, threads=1, **JOB)


def test_a_tail_that_float32_loses_beyond_the_pilot_is_never_trusted():
    def lost_far_out(x):
        """In float32 the product overflows past 4.45, and the value is then 1 too large."""
        return x[:, 0] + (np.isinf(x[:, 0] * 7.65e37) & (x[:, 0] > 0))

    rows = generate(lost_far_out, replicates=2e8, **JOB)
    assert rows["p"].max() > stats.norm.cdf(4.7)
    assert_normal(rows)


@pytest.mark.parametrize("function", [first, lambda x: np.floor(8 * x[:, 0]) / 3])
def test_chunks_and_resuming_change_nothing_across_stages(function, monkeypatch):
    job = JOB | {"replicates": 1.8e7}
    expected = generate(function, threads=1, **job)
    for replicates in (STAGE_ENDS[0], 3e6):
        generate(function, **job | {"replicates": replicates, "out": "out"})
    monkeypatch.setattr(pacing.Pace, "size", lambda *_: 700_001)
    assert generate(function, threads=3, out="out", **job).equals(expected)


def widened(values, errors, noise=0):
    before = TrustedRange.of_pilot(np.array([[-1, 1]]), [noise])
    values = np.float32(values).astype(float)
    notes = before.notes(np.zeros(len(values), int), values, values - errors)
    assert before.after(notes, STAGE_ENDS[0] - 1) is before
    return before.after(notes + NOTHING, STAGE_ENDS[0])


@given(st.integers(0, 300), st.sampled_from([-1, 1]), st.integers(0, 99))
def test_exact_values_widen_their_own_side_to_all_but_a_few(size, sign, seed):
    beyond = 1.001 + np.random.default_rng(seed).exponential(size=size)
    ends = sign * widened(sign * beyond, 0).ends[0]
    left = np.count_nonzero(np.float32(beyond) > ends.max())
    assert ends.min() == -1 and (left == size if size < 16 else 8 <= left < 16)


@pytest.mark.parametrize(
    ("errors", "noise", "is_final"),
    [
        (1e-6, 0, False),
        (1e-6, 1e-7, True),
        (0.02, 0, True),
        (0.02 * (-1) ** np.arange(128), 0, False),
        (0.2 * (-1) ** np.arange(128), 0, True),
        (np.where(np.arange(128) == 5, np.nan, 0), 0, True),
    ],
)
def test_bias_blur_and_split_atoms_stop_the_widening(errors, noise, is_final):
    found = widened(1 + stats.expon.ppf((np.arange(128) + 0.5) / 128), errors, noise)
    assert found.is_final.tolist() == [[False, is_final]] and (found.ends[0, 1] == 1) == is_final
