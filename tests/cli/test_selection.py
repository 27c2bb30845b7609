"""`plot` finds the same laws as `show`."""

import numpy as np
import pytest

import quantab


@pytest.fixture
def first_curve(cli, monkeypatch):
    """The points of the picture that `plot critical` saves."""
    figure, saved = pytest.importorskip("matplotlib.figure").Figure, []
    savefig = figure.savefig
    monkeypatch.setattr(figure, "savefig", lambda *a, **k: saved.append(a[0]) or savefig(*a, **k))

    def plot(line):
        assert cli(f"plot critical {line} --p 0.975 --out critical.svg").status == 0
        return saved.pop().axes[0].lines[0].get_xydata()

    return plot


@pytest.mark.parametrize("sizes", ["--n1 9 --n2 4", "--n1 4 --n2 9"])
def test_plot_takes_two_sizes_in_either_order(first_curve, sizes):
    expected = quantab.null_distribution("m_two_sample", n1=4, n2=9).ppf(0.975)
    _, values = first_curve(f"m_two_sample {sizes} --psi huber").T
    assert values.tolist() == pytest.approx([expected], rel=1e-9)


def test_show_gives_the_exact_ta_past_the_shipped_sizes(cli):
    shown = cli("show robust_ta --n 151,100 --p 0.025,0.975 --format csv")
    assert shown.status == 0 and "exact" in shown.err
    for n, line in zip((100, 151), shown.out.splitlines()[1:], strict=True):
        expected = [n, *quantab.null_distribution("robust_ta", n=n).ppf([0.025, 0.975])]
        assert [float(each) for each in line.split(",")] == pytest.approx(expected, rel=1e-9)


def test_plot_gives_the_exact_ta_past_the_shipped_sizes(first_curve):
    expected = [[n, quantab.null_distribution("robust_ta", n=n).ppf(0.975)] for n in (100, 151)]
    np.testing.assert_allclose(first_curve("robust_ta --n 100,151"), expected, rtol=1e-9)
