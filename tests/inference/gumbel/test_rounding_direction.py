"""Lives that were rounded up or down."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import assert_rate

from quantab import QuantabError, QuantabWarning, gumbel_test
from quantab.inference.gumbel.plot import stabilised_plot
from scripts.measure.rounding_gumbel import rejections, rounded_samples

EXPONENTIAL = stats.expon(scale=20).ppf((np.arange(200) + 0.5) / 200)
DAYS = np.ceil(EXPONENTIAL)


@pytest.mark.parametrize(("rounding", "record"), [("up", np.ceil), ("down", np.floor)])
def test_a_perfect_sample_passes_and_gives_its_law(rounding, record):
    result = gumbel_test(record(EXPONENTIAL), kind="weibull", rounding=rounding)
    assert result.pvalue > 0.99 and (result.resolution, result.rounding) == (1, rounding)
    assert (result.shape, result.scale) == pytest.approx((1, 20), rel=0.01)


def test_a_verdict_that_hangs_on_the_direction_gets_a_warning_unless_that_is_given():
    with pytest.warns(QuantabWarning, match='rounding="up"'):
        unsaid = gumbel_test(DAYS, kind="weibull")
    assert unsaid == gumbel_test(DAYS, kind="weibull", rounding="nearest")
    assert unsaid.pvalue == pytest.approx(0.019, abs=0.001)


def test_whole_numbers_without_ties_get_that_warning_and_a_batch_names_them():
    x = np.array([1, 2, 3, 4, 5, 6, 9, 70, 200, 500, 900, 2000])
    up, nearest = (gumbel_test(each, kind="weibull", resolution=0).pvalue for each in (x - 0.5, x))
    assert nearest < 0.05 < up
    with pytest.warns(QuantabWarning, match=r"in sample \[1\], the verdict"):
        gumbel_test([x * np.pi, x], kind="weibull", axis=1)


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


@pytest.mark.parametrize("rounding", ["up", "down"])
def test_uneven_inspections_get_a_step_that_divides_the_lives(rounding):
    hours = [24, 168, 168, 168, 168, 336, 336, 336, 336, 672, 672, 1344]
    with pytest.warns(QuantabWarning, match="unevenly spaced"):
        assert gumbel_test(hours, kind="weibull", rounding=rounding).resolution == 24
