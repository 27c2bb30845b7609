import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support import z_limit

from scripts.reproduce import gumbel as reproduce_gumbel
from scripts.reproduce.__main__ import reproduce
from scripts.reproduce.blocks import Design
from scripts.reproduce.m_tests import ALPHA, N, asymptotic_power


def assert_nothing_is_clipped(figure):
    drawn, page = figure.get_tightbbox(), figure.bbox_inches
    assert (drawn.min >= page.min).all() and (drawn.max <= page.max).all()
    for panel in figure.axes:
        low, high = panel.get_ylim()
        assert low <= panel.dataLim.y0 and panel.dataLim.y1 <= high


def test_it_prints_the_papers_beside_ours_and_draws_their_figures(tmp_path, capsys, monkeypatch):
    savefig = Figure.savefig

    def save_small_and_check(figure, path):
        savefig(figure, path, dpi=figure.dpi)
        assert_nothing_is_clipped(figure)

    monkeypatch.setattr(Figure, "savefig", save_small_and_check)
    reproduce(tmp_path, replicates=100)
    printed = capsys.readouterr().out
    assert "2.627 / 2.677 !" in printed and "robust_tb: 0 of 564 differ" in printed
    assert "0.146 / 0.1345 !" in printed and "ours is -14.069" in printed
    assert "0.109 / 0.109" in printed and "Gumbel, Table 2" in printed
    assert len(list(tmp_path.glob("*.png"))) == 10


def test_the_gumbel_papers_table_2_is_met_within_rounding_and_monte_carlo_error(tmp_path):
    rows = reproduce_gumbel.beside_table_2(tmp_path, reproduce_gumbel.PAPER_REPLICATES)
    assert len(rows) == 48
    assert (rows["excess"] < z_limit(48)).all(), rows.nlargest(3, "excess")
    assert rows["std_error"].max() < 0.01  # or the comparison would say little


@pytest.mark.parametrize("design", [Design(1, 2, 5), Design(2, 3, 3)])
def test_shuffled_ranks_follow_the_exact_block_law(design):
    x, replicates = design.values(), 20_000
    exact = design.exact(x)
    mass = np.diff(exact, prepend=0)
    assert mass.min() > 0 and exact[-1] == pytest.approx(1)
    assert mass @ (x - design.mean) ** 2 == pytest.approx(design.deviation**2)
    gap = abs(design.simulated(x, replicates) - exact).max()
    assert gap < stats.kstwo.isf(1e-4, replicates)


@pytest.mark.parametrize("samples", [1, 2])
def test_wilcoxons_asymptotic_power_has_the_known_efficiency(samples):
    # For normal errors, it does as well as the z test on 3/pi as many values.
    drift, z = 0.3 * np.sqrt(3 / np.pi * N / samples), stats.norm.isf(ALPHA / 2)
    ours = asymptotic_power("Wilcoxon", stats.norm(), np.array([0, 0.3]), samples, 1)
    assert ours.ravel() == pytest.approx([ALPHA, stats.ncx2.sf(z**2, 1, drift**2)])
