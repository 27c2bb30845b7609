import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import generate

import quantab
from quantab import QuantabError, QuantabWarning
from quantab.distributions import lookup
from quantab.distributions.tabulated import Tabulated
from quantab.quantiles.levels import TAILS, levels
from quantab.tabulate import on_demand

probabilities = st.floats(1e-5, 1 - 1e-5)


@pytest.mark.parametrize("truth", [stats.t(3), stats.norm(), stats.chi2(2), stats.beta(3, 9)])
def test_interpolation_errs_far_less_than_a_table(truth):
    p = levels(len(TAILS))
    made = {"std_error": 0.0, "replicates": 1, "method": "plain"}
    law = Tabulated(pd.DataFrame({"p": p, "quantile": truth.ppf(p), **made}), "", symmetric=False)
    between = (p[1:] + p[:-1]) / 2
    error_at_1e12 = np.sqrt(between * (1 - between) / 1e12)
    assert (abs(truth.cdf(law.ppf(between)) - between) < error_at_1e12).all()
    assert (abs(law.cdf(truth.ppf(between)) - between) < error_at_1e12).all()


@given(probabilities, probabilities, st.sampled_from(["robust_ta", "gumbel_ad"]))
def test_cdf_and_ppf_are_monotone_inverses(p, other, name):
    law = quantab.null_distribution(name, n=4)
    assert law.cdf(law.ppf(p)) == pytest.approx(p, rel=1e-8)
    assert law.sf(law.isf(p)) == pytest.approx(p, rel=1e-8)
    assert (law.ppf(p) - law.ppf(other)) * (p - other) >= -1e-20


def test_shapes_and_special_values():
    law = quantab.null_distribution("robust_tb", n=20)
    assert law.ppf([[0.1, 0.5]]).shape == law.cdf([[0.1, 0.5]]).shape == (1, 2)
    assert isinstance(law.ppf(0.5), float) and law.ppf(0.5) == 0
    np.testing.assert_array_equal(law.cdf([-np.inf, np.inf, np.nan]), [0, 1, np.nan])


def test_an_atom_belongs_to_the_cdf():
    generate(lambda x: x.sum(axis=1), name="heads", null=stats.bernoulli(0.5), n=2, out="own")
    law = quantab.null_distribution("heads", n=2, tables="own")
    assert law.cdf(1) == pytest.approx(0.75, abs=0.0101)  # to within a row of the table
    assert law.sf(1) == pytest.approx(1 - law.cdf(1))


def test_past_the_table_nothing_is_quiet():
    law = quantab.null_distribution("robust_tb", n=20)
    with pytest.warns(QuantabWarning, match="only a bound") as caught:
        assert law.sf(1e3) == 1e-6
    assert caught[0].filename == __file__
    with pytest.raises(QuantabError, match="tails stop at 1e-06"):
        law.ppf(1 - 1e-9)
    with pytest.raises(QuantabError, match="from 0 to 1"):
        law.ppf(95)


def test_a_missing_law_is_simulated_once(caplog, monkeypatch):
    monkeypatch.setenv("QUANTAB_CACHE", "cache")
    lookup._simulated.cache_clear()
    law = quantab.null_distribution("m_two_sample", n1=3, n2=16)
    assert "simulating" in caplog.text and "simulated on demand" in law.source
    assert law.cdf(0.0) == pytest.approx(0.5)
    lookup._simulated.cache_clear()
    monkeypatch.setattr(on_demand, "run", None)
    assert quantab.null_distribution("m_two_sample", n1=3, n2=16).ppf(0.9) == law.ppf(0.9)


def test_a_cache_that_cannot_be_written_is_no_obstacle(caplog, monkeypatch):
    Path("file").touch()  # as root, permissions would stop nothing
    monkeypatch.setenv("QUANTAB_CACHE", "file/cache")
    lookup._simulated.cache_clear()
    assert quantab.null_distribution("m_two_sample", n1=3, n2=17).ppf(0.9) > 0
    assert "cannot write to the cache" in caplog.text


def test_your_own_tables_come_first(caplog):
    for seed in (1, 2):
        rows = generate("robust_ta", n=5, replicates=1e4, seed=seed, out="out")
        found = quantab.null_distribution("robust_ta", n=5, tables="out").ppf(0.9)
        assert found == pytest.approx(rows.query("p == 0.9")["quantile"].item(), rel=1e-12)
    assert "exact law" in quantab.null_distribution("robust_ta", n=6, tables="out").source
    assert "has no robust_ta(n=6)" in caplog.text


def test_two_samples_may_come_in_either_order():
    assert "shipped" in quantab.null_distribution("m_two_sample", n1=9, n2=4).source


def test_past_1000_is_the_normal_limit_or_refused():
    law = quantab.null_distribution("m_two_sample", n1=5000, n2=20)
    assert "normal limit" in law.source and law.sf(9) == pytest.approx(stats.norm.sf(9), abs=0)
    with pytest.raises(QuantabError, match="from 4 to 1,000"):
        quantab.null_distribution("gumbel_t1", n=1001)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({}, "needs n"), ({"n": [4, 5]}, "one value"), ({"n": 2000, "psi": "hubert"}, "'huber'")],
)
def test_bad_parameters(parameters, cause):
    with pytest.raises(QuantabError, match=cause):
        quantab.null_distribution("m_location", **parameters)


def test_a_test_loads_neither_cupy_nor_dask():
    code = (
        "import sys, quantab, quantab.cli; quantab.robust_ttest([1, 2, 4, 8], pairs='inclusive'); "
        "assert not {'cupy', 'dask', 'distributed', 'matplotlib'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
