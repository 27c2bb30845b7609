import io
from itertools import combinations
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats
from support import generate

import quantab
from quantab.distributions.critical_values import critical_values
from quantab.plots import style

LIVES = [310, 455, 512, 604, 688, 731, 802, 890, 965, 1120, 1245, 1510]
LONG = "Tensile strength after ageing for a thousand hours in salt water at sixty degrees (MPa)"
AWKWARD = ["_first", r"$\nonsense$", r"a\$b", "5% & $1 or $2"]


def study(tests, **cases):
    rows = pd.MultiIndex.from_product([tests, *cases.values()], names=["test", *cases])
    return rows.to_frame(index=False).assign(power=np.linspace(0, 1, len(rows)), std_error=0.01)


def names(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def assert_words_are_clear(ax):
    """Each lies within the figure, and off the data and the others."""
    ax.figure.draw_without_rendering()
    words = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.get_legend().get_texts()]
    boxes = [each.get_window_extent() for each in words if each.get_text()]
    for box in [*boxes, ax.get_tightbbox()]:
        assert (box.min >= 0).all() and (box.max <= ax.figure.bbox.max).all()
    assert not any(a.overlaps(b) for a, b in combinations([*boxes, ax.bbox], 2))
    assert min(each.get_fontsize() for each in words) >= 8


PLOTS = {
    "shifts": lambda ax: quantab.plot_power(study([LONG, "b"], shift=[0, 1]), ax, title=LONG),
    "laws": lambda ax: quantab.plot_power(study(["a", "b"], against=[LONG[:40], "t"]), ax),
    "critical": lambda ax: quantab.plot_critical(quantab.load_table("robust_tb")[:3000], ax),
    "null": lambda ax: quantab.plot_null("m_location", ax, n=[5, 20], view="tail"),
    "probability": lambda ax: quantab.plot_probability(LIVES, ax, kind="max", title=LONG),
}


@pytest.mark.parametrize("layout", ["new", "constrained", None])
@pytest.mark.parametrize("plot", PLOTS)
def test_no_words_are_clipped_and_no_setting_changes(plot, layout):
    before = dict.copy(matplotlib.rcParams)
    own = None if layout == "new" else Figure((3.4, 4.5), layout=layout).subplots()
    ax = PLOTS[plot](own)
    assert own in (None, ax) and ax.figure.get_figwidth() == 3.4
    assert dict.copy(matplotlib.rcParams) | {"backend": 0} == before | {"backend": 0}
    assert_words_are_clear(ax)


@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@given(st.lists(st.text("Wi $\\_=", min_size=1, max_size=120), min_size=1, max_size=5, unique=True))
def test_any_names_fit_and_keep_their_letters(tests):
    ax = quantab.plot_power(study(tests, shift=[0, 1]), title=tests[0])
    assert ["".join(each.split()) for each in names(ax)] == ["".join(t.split()) for t in tests]
    assert_words_are_clear(ax)


def test_many_curves_fit_and_differ_in_grey():
    ax = quantab.plot_power(study([f"test {i}" for i in range(8)], n=range(5, 10), shift=[0, 1]))
    assert len(names(ax)) == 40
    assert_words_are_clear(ax)
    for counts in ((8, 5), (40, 1), (1, 40), (4, 10), (13, 3), (1, 5)):
        looks = [style.crossed_curve(*each, counts) for each in np.ndindex(counts)]
        assert len({(look["marker"], look["linestyle"]) for look in looks}) == len(looks)


def test_a_figure_with_no_engine_has_room_for_a_later_title():
    figure = Figure((7, 3))
    left, right = (PLOTS["null"](ax) for ax in figure.subplots(1, 2))
    assert not left.get_tightbbox().overlaps(right.get_tightbbox())
    left.set_title("$T_n$")
    assert_words_are_clear(left)
    placed = Figure((5, 5)).add_axes((0.2, 0.3, 0.6, 0.6))
    assert PLOTS["null"](placed).get_position().bounds == pytest.approx((0.2, 0.3, 0.6, 0.6))


def test_a_plot_fits_beside_a_colour_bar():
    left, right = (figure := Figure((7, 4))).subplots(1, 2)
    figure.colorbar(right.imshow(np.eye(2)))
    assert_words_are_clear(PLOTS["null"](left))


def test_a_figure_that_is_too_small_gets_a_warning():
    with pytest.warns(quantab.QuantabWarning, match="do not fit"):
        quantab.plot_power(study(list("abcdefghij"), shift=[0, 1]), Figure((2, 1.5)).subplots())


def test_text_stays_text():
    ax = quantab.plot_power(study(AWKWARD, against=AWKWARD), title=AWKWARD[1])
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture := io.StringIO(), format="svg")
    assert names(ax) == AWKWARD
    assert picture.getvalue().count(r">$\nonsense$<") >= 2


def test_an_axis_label_stays_text():
    rows = study(["a"], **{AWKWARD[1]: [1, 2]})
    ax = quantab.plot_power(rows)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture := io.StringIO(), format="svg")
    assert r">$\nonsense$<" in picture.getvalue()


def test_a_pdf_embeds_truetype():
    quantab.plot_null("student_t", n=5).figure.savefig(picture := io.BytesIO(), format="pdf")
    assert b"/FontFile2" in picture.getvalue() and b"/Type3" not in picture.getvalue()


@pytest.mark.parametrize(("cases", "x"), [({"shift": [0, 1]}, "true shift"), ({"n": [5, 9]}, "n")])
def test_power_has_bars_of_two_standard_errors(cases, x):
    ax = quantab.plot_power(study(["a"], **cases))
    bars = np.array(ax.collections[0].get_segments())
    assert ax.get_xlabel() == x and bars[:, 0, 0].tolist() == next(iter(cases.values()))
    np.testing.assert_allclose(bars[:, :, 1], [[-0.02, 0.02], [0.98, 1.02]])


def test_critical_values_and_their_band_are_the_tables():
    rows = generate("student_t", n=[5, 9], replicates=1e4)
    ax, at = quantab.plot_critical(rows, p=0.9), rows[rows.p == 0.9]
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), at[["n", "quantile"]])
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == (at["quantile"] + 2 * at.std_error).max()
    with pytest.warns(quantab.QuantabWarning, match="does not reach: p = 0.99$"):
        assert names(quantab.plot_critical(rows[rows.p < 0.96], p=[0.9, 0.99])) == ["p = 0.9"]


def test_your_own_discrete_table(cli):
    rows = generate(
        lambda z: (z > 0).sum(axis=1), name="signs", null=stats.norm(), n=[8, 11],
        replicates=1e4, out="o", backend="numpy",
    )  # fmt: skip
    for p in (0.05, 0.9):
        shown = [critical_values(law, [p])[0].value for _, law in rows.groupby("n")]
        assert quantab.plot_critical(rows, p=p).lines[0].get_ydata().tolist() == shown
    x, y = quantab.plot_null("signs", n=8, tables="o").lines[0].get_data()
    between = np.abs(x - x.round()) > 0.01
    assert np.nanmax(np.abs(y - stats.binom(8, 0.5).cdf(x))[between]) < 4.5 * 0.5 / 100
    assert cli("plot null signs --n 8,11 --tables o --out a.svg").status == 0
    assert "signs, n = 11" in Path("a.svg").read_text()
    assert names(quantab.plot_null("robust_tb", n=5))[0] == "robust_tb, n = 5"


def test_a_null_law_is_students():
    x, y = quantab.plot_null("student_t", n=5).lines[0].get_data()
    np.testing.assert_allclose(y, stats.t(4).pdf(x), atol=0.002)  # a central difference's error
    x, y = quantab.plot_null("student_t", n=5, view="tail").lines[0].get_data()
    np.testing.assert_allclose(y, stats.t(4).sf(x))


@pytest.mark.parametrize("kind", ["min", "max", "weibull"])
def test_a_point_leaves_the_band_just_when_the_sp_test_rejects(kind):
    x = [*LIVES, 2900]
    p = quantab.gumbel_test(x, kind=kind, statistic="sp").pvalue
    for alpha, rejects in ((1.01 * p, True), (0.99 * p, False)):
        ax = quantab.plot_probability(x, kind=kind, alpha=alpha)
        assert ("outside the band" in names(ax)) == rejects
        assert ax.get_title().endswith(f"\nsp test: p = {p:.4g}")


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda: quantab.plot_power([1, 2]), "from quantab.power"),
        (lambda: quantab.plot_power(study(["a"], shift=[0, 0])), "twice"),
        (lambda: quantab.plot_power(study(range(41), shift=[0, 1])), "41 curves"),
        (lambda: quantab.plot_power(study(["a"], shift=[0]), ax=Figure()), "one Matplotlib Axes"),
        (lambda: quantab.plot_critical("robust_tb"), "load_table"),
        (lambda: quantab.plot_critical(quantab.load_table("robust_tb"), p=0.9751), "is 0.975"),
        (lambda: quantab.plot_null("robust_tb"), "needs n"),
        (lambda: quantab.plot_null("robust_tb", n=range(5, 15)), "10 laws"),
        (lambda: quantab.plot_probability(np.c_[LIVES, LIVES], kind="max"), "one sample"),
    ],
)
def test_bad_input_is_named(draw, cause):
    with pytest.raises(quantab.QuantabError, match=cause):
        draw()
