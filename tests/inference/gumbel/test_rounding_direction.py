"""Lives that were rounded up or down."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import assert_rate, z_limit

from quantab import QuantabError, gumbel_test
from quantab.inference.gumbel.plot import stabilised_plot
from scripts.measure.rounding_gumbel import rejections, rounded_samples

EXPONENTIAL = stats.expon(scale=20).ppf((np.arange(200) + 0.5) / 200)
DAYS = np.ceil(EXPONENTIAL)


@pytest.mark.parametrize(("rounding", "record"), [("up", np.ceil), ("down", np.floor)])
def test_a_perfect_sample_passes_and_gives_its_law(rounding, record):
    result = gumbel_test(record(EXPONENTIAL), kind="weibull", rounding=rounding)
    assert result.pvalue > 0.99 and (result.resolution, result.rounding) == (1, rounding)
    assert (result.shape, result.scale) == pytest.approx((1, 20), rel=0.01)


def test_with_no_direction_the_pvalue_holds_for_any_and_says_so():
    unsaid, nearest = (gumbel_test(DAYS, kind="weibull", rounding=way) for way in (None, "nearest"))
    assert nearest.pvalue == pytest.approx(0.019, abs=0.001) and unsaid.pvalue > 0.99
    assert "any direction" in unsaid.pvalue_source and "any direction" not in nearest.pvalue_source
    assert unsaid.rounding == "up" and unsaid.shape == pytest.approx(1, rel=0.01)
    plot = stabilised_plot(DAYS, "weibull")
    sp = gumbel_test(DAYS, kind="weibull", statistic="sp")
    assert np.abs(plot.fitted - plot.expected).max() == pytest.approx(sp.statistic)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.integers(8, 40), st.sampled_from(["least_squares", "likelihood"]))
def test_it_is_the_largest_of_the_three(seed, n, fit):
    days = np.ceil(np.random.default_rng(seed).exponential(10, n))
    unsaid, *said = (
        gumbel_test(days, kind="weibull", rounding=way, fit=fit)
        for way in (None, "nearest", "up", "down")
    )
    assert tuple(unsaid) == tuple(max(said, key=lambda each: each.pvalue))
    if said[0].pvalue > 0.05:
        assert (unsaid.shape, unsaid.rounding) == (said[0].shape, "nearest")


def test_lives_rounded_up_are_seldom_rejected_with_no_direction():
    rows = rounded_samples("weibull-1", 200, 0.05, 40, 1, "up")
    rejected = rejections(rows, "weibull", np.zeros(200, bool), rounding=None)
    assert rejected.mean(axis=0).max() < 0.05 + z_limit(7) * np.sqrt(0.05 * 0.95 / 40)


def test_whole_numbers_without_ties_may_be_rounded_any_way_too():
    x = np.array([1, 2, 3, 4, 5, 6, 9, 71, 201, 501, 901, 2001])
    up, nearest, down = gumbel_test(
        x[:, None] + [-0.5, 0, 0.5], kind="weibull", resolution=0
    ).pvalue
    assert nearest < 0.05 < max(up, down)
    both = gumbel_test([x * np.e**0.5 + 1e-9 * np.log(x), x], kind="weibull", axis=1)
    assert both.pvalue == pytest.approx([nearest, max(up, down)])
    assert both.rounding.tolist() == ["nearest", "up" if up > down else "down"]


@pytest.mark.parametrize("rounding", ["up", "down"])
def test_sizes(rounding):
    rows = rounded_samples("weibull-1", 50, 0.25, 200, 1, rounding)
    rejected = rejections(rows, "weibull", np.zeros(50, bool), rounding=rounding)
    assert len(rejected) == 200
    for column in rejected.T:
        assert_rate(column, 0.05)


@pytest.mark.parametrize("kind", ["min", "max", "weibull"])
@pytest.mark.parametrize("step", [1, 24, 0.1, 1 / 3])
def test_values_without_ties_move_by_half_their_step(kind, step):
    x = step * np.array([3, 5, 6, 9, 10, 14, 22])
    for rounding, move in (("up", -step / 2), ("down", step / 2)):
        found = gumbel_test(x, kind=kind, rounding=rounding)
        moved = gumbel_test(x + move, kind=kind, resolution=0)
        assert found.resolution == pytest.approx(step)
        for name in ("pvalue", "scale", "shape" if kind == "weibull" else "location"):
            assert getattr(found, name) == pytest.approx(getattr(moved, name))


def test_gaps_that_are_all_even_by_chance_do_not_set_the_step():
    assert gumbel_test([1, 3, 7, 13], kind="weibull", rounding="up").resolution == 1


def test_a_stop_at_the_last_inspection_is_no_spell_without_failures():
    options = {"kind": "weibull", "rounding": "up", "censored": DAYS > 20}
    result = gumbel_test(np.minimum(DAYS, 20), **options)
    assert "ran on" not in result.pvalue_source
    assert (result.shape, result.scale) == pytest.approx((1, 20), rel=0.02)


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (DAYS - 1, {}, "no life is rounded up to 0"),
        ([0, 3, 4, 9], {}, "no life is rounded up to 0"),
        (DAYS - 2, {}, "least value is -1"),
        (EXPONENTIAL, {}, "give the resolution"),
        (DAYS, {"resolution": 0}, "resolution of 0"),
        (DAYS, {"rounding": "upp"}, "did you mean 'up'"),
    ],
)
def test_refusals(x, options, cause):
    with pytest.raises(QuantabError, match=cause):
        gumbel_test(x, kind="weibull", **{"rounding": "up"} | options)


def test_the_command_and_the_plot_take_the_direction_and_say_it(cli):
    np.savetxt("days.txt", DAYS, "%d")
    given = "days.txt --kind weibull --rounding up"
    done = cli(f"test gumbel {given}")
    assert "up, to steps of 1" in done.out and "warning" not in done.err
    assert json.loads(cli(f"test gumbel {given} --json").out)["rounding"] == "up"
    assert cli(f"plot probability {given} --out a.svg").status == 0
    assert "rounded up" in Path("a.svg").read_text()
    plot = stabilised_plot(DAYS, "weibull", rounding="up")
    result = gumbel_test(DAYS, kind="weibull", statistic="sp", rounding="up")
    assert np.abs(plot.fitted - plot.expected).max() == pytest.approx(result.statistic)


@pytest.mark.parametrize("rounding", ["up", "down", None])
def test_uneven_inspections_are_refused(rounding):
    hours = np.repeat([100, 200, 500, 1000, 2000], [9, 12, 33, 31, 15])
    with pytest.raises(QuantabError, match="Unevenly spaced inspections"):
        gumbel_test(hours, kind="weibull", rounding=rounding)


def test_even_inspections_need_not_start_from_zero():
    days = 7 * np.ceil((stats.weibull_min(3, scale=40).ppf((np.arange(60) + 0.5) / 60) - 3) / 7) + 3
    result = gumbel_test(days, kind="weibull", rounding="up")
    assert result.resolution == 7 and result.scale == pytest.approx(40, rel=0.02)
