"""Each example, fused, against a closed form, statsmodels, SciPy or a separate simulation."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import lilliefors
from statsmodels.tsa.stattools import adfuller
from support import ROOT, assert_normal_sized, require_compiler

from scripts.benchmark.models import example
from scripts.gallery.__main__ import item_of
from scripts.gallery.entries import ENTRIES


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.label)
def test_its_table_meets_the_reference(entry):
    """The tables that docs/differences.md names are off by less than these replicates can show."""
    require_compiler()
    figures = entry.reference()
    if entry.over in entry.indices:  # each value would need a run of its own
        figures = {entry.indices[entry.over]: figures[entry.indices[entry.over]]}
    entry = replace(entry, reference=lambda: figures)
    rows = entry.compared(replicates=max(entry.replicates / 100, 1e4), out="out")
    assert len(rows) == len(figures)
    assert_normal_sized(rows.z)


def test_the_gallery_links_to_every_example():
    assert {entry.name for entry in ENTRIES} == {each.stem for each in ROOT.glob("examples/*/*.py")}
    page = (ROOT / "docs/gallery.md").read_text()
    assert all(item_of(entry) in page for entry in ENTRIES)


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("jarque_bera", lambda x: stats.jarque_bera(x, axis=1)),
        ("welch", lambda x, y: stats.ttest_ind(x, y, axis=1, equal_var=False)),
        ("ansari_bradley", lambda x, y: stats.ansari(x, y, axis=1)),
    ],
)
def test_scipy_has_the_same_statistic(name, theirs):
    rng = np.random.default_rng(1)
    samples = [rng.normal(size=(5, n)) for n in [9, 6][: theirs.__code__.co_argcount]]
    np.testing.assert_allclose(example(name)(*samples), theirs(*samples).statistic)


@pytest.mark.filterwarnings("ignore:adfuller currently returns:FutureWarning")
@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("lilliefors", lilliefors),
        ("dickey_fuller", lambda x: adfuller(np.cumsum(x), maxlag=0, autolag=None)),
    ],
)
def test_statsmodels_has_the_same_statistic(name, theirs):
    samples = np.random.default_rng(1).normal(size=(5, 25))
    np.testing.assert_allclose(example(name)(samples), [theirs(x)[0] for x in samples])


@pytest.mark.filterwarnings("ignore:adfuller currently returns:FutureWarning")
def test_gsadfs_sequence_is_the_largest_of_statsmodels_ratios():
    e, least = np.random.default_rng(1).normal(size=(1, 16)), 7
    y = np.cumsum(e)
    theirs = [
        max(adfuller(y[start : end + 1], 0, autolag=None)[0] for start in range(end - least + 1))
        for end in range(least, 16)
    ]
    np.testing.assert_allclose(example("gsadf")(e)["sequence"], [theirs])


@pytest.mark.parametrize("breaks", [1, 2, 3])
def test_bai_perron_finds_the_best_of_all_partitions(breaks):
    y, least = np.random.default_rng(1).normal(size=16), 3
    ratios = [
        stats.f_oneway(*np.split(y, dates)).statistic
        for dates in combinations(range(16), breaks)
        if np.diff([0, *dates, 16]).min() >= least
    ]
    assert example("bai_perron")(y[None], breaks, trim=0.2) == pytest.approx([max(ratios)])


def test_cips_is_the_mean_of_statsmodels_ratios():
    e = np.random.default_rng(1).normal(size=(12, 4))
    lag, change = np.cumsum(e, axis=0)[:-1], e[1:]
    common = np.c_[np.ones(11), lag.mean(axis=1), change.mean(axis=1)]
    theirs = [OLS(change[:, i], np.c_[lag[:, i], common]).fit().tvalues[0] for i in range(4)]
    assert example("cips")(e) == pytest.approx(np.mean(theirs))


@pytest.mark.parametrize("shape", [-0.3, 0, 0.5])
def test_ad_pareto_has_scipys_fit(shape):
    x = np.sort(stats.genpareto.rvs(shape, size=100, random_state=1))
    u = stats.genpareto.cdf(x, *stats.genpareto.fit(x, floc=0))
    theirs = -100 - np.mean(np.arange(1, 200, 2) * np.log(u * (1 - u[::-1])))
    assert example("ad_pareto")(x) == pytest.approx(theirs, abs=1e-3)


def test_a_share_of_the_sample_is_the_whole_number_that_was_meant():
    y = np.random.default_rng(1).normal(size=(50, 100))
    bai_perron, fixed_b = example("bai_perron"), example("fixed_b")
    assert np.array_equal(bai_perron(y, 1, trim=0.29), bai_perron(y, 1, trim=0.295))
    assert np.allclose(fixed_b(y, b=0.001), 10 * y.mean(axis=1) / y.std(axis=1))
