"""Each example, fused, against a closed form, statsmodels, SciPy or a separate simulation."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import lilliefors
from statsmodels.tsa.stattools import adfuller
from support import ROOT, assert_normal_sized, require_compiler

from scripts.benchmark.models import example
from scripts.gallery.__main__ import parts_of
from scripts.gallery.entries import ENTRIES


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
def test_its_table_meets_the_reference(entry):
    """The tables that docs/differences.md names are off by less than these replicates can show."""
    require_compiler()
    rows = entry.compared(replicates=1e5, out="out")
    assert len(rows) == 3
    assert_normal_sized(rows.z)


def test_the_gallery_shows_every_example_as_it_is():
    assert {entry.name for entry in ENTRIES} == {each.stem for each in ROOT.glob("examples/*/*.py")}
    page = (ROOT / "docs/gallery.md").read_text()
    assert all(part in page for entry in ENTRIES for part in parts_of(entry))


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
