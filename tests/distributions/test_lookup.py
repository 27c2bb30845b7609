"""Each test reads the law that its options name, and reports that law's Monte Carlo error."""

from functools import partial

import numpy as np
import pytest
from scipy import stats
from support import generate

import quantab

X = np.array([0.9, -0.4, 1.7, 0.2, 2.6, -1.1, 0.5])
Y = np.random.default_rng(1).normal(0.3, 1, 15)  # so many that M-tests read the table as it is
DESIGN = np.arange(15) ** 2
REPLICATES = 20_000
gumbel_test = partial(quantab.gumbel_test, X, kind="min")
robust_ttest = partial(quantab.robust_ttest, X, alternative="greater")


def m_cases(psi):
    options = {"psi": psi, "alternative": "greater"}
    return [
        (partial(quantab.m_test, Y, **options), "m_location", {"n": 15, "psi": psi}),
        (
            partial(quantab.m_test_two_sample, X[:4], Y, equal_var=True, **options),
            "m_two_sample",
            {"n1": 4, "n2": 15, "psi": psi},
        ),
        (
            partial(quantab.m_test_slope, DESIGN, Y, equal_var=True, **options),
            "m_slope",
            {"x": DESIGN, "psi": psi},
        ),
    ]


@pytest.mark.parametrize(
    ("test", "statistic", "setting"),
    [
        (partial(robust_ttest, statistic="ta"), "robust_ta", {"n": 7}),
        (robust_ttest, "robust_tb", {"n": 7, "pairs": "distinct"}),
        (partial(robust_ttest, pairs="inclusive"), "robust_tb", {"n": 7, "pairs": "inclusive"}),
        (gumbel_test, "gumbel_t1", {"n": 7, "moments": "exact"}),
        (
            partial(gumbel_test, statistic="t2", moments="approximate"),
            "gumbel_t2",
            {"n": 7, "moments": "approximate"},
        ),
        *m_cases("hampel"),
        *m_cases("tukey"),
    ],
)
def test_every_option_reaches_the_law(test, statistic, setting):
    """The folder holds the right law alone, so any other would come from elsewhere."""
    rows = generate(statistic, replicates=REPLICATES, out="own", **setting)
    result = test(tables="own")
    assert f"{statistic}.parquet" in result.pvalue_source
    below = rows["quantile"] < result.statistic
    assert rows.p[below].max() < 1 - result.pvalue < rows.p[~below].min()


def test_a_counted_p_value_has_the_binomial_error():
    generate(["gumbel_t1", "m_location"], n=7, replicates=REPLICATES, out="own")
    fit, two_sided = gumbel_test(tables="own"), quantab.m_test(X, tables="own")
    for result in (fit, two_sided):
        binomial = np.sqrt(result.pvalue * (1 - result.pvalue) / REPLICATES)
        assert result.pvalue_std_error == pytest.approx(binomial, rel=0.01)
    # A symmetric law counts |T|, so one tail is half of that count, with half its error.
    for alternative in ("less", "greater"):
        one_sided = quantab.m_test(X, alternative=alternative, tables="own")
        assert one_sided.pvalue_std_error == pytest.approx(two_sided.pvalue_std_error / 2)


def test_a_conditional_p_value_varies_between_seeds_as_its_error_says():
    results = []
    for seed in range(1, 31):
        generate("robust_ta", n=7, replicates=1e4, seed=seed, out=f"seed{seed}")
        results.append(quantab.robust_ttest(X, statistic="ta", tables=f"seed{seed}"))
    pvalues, errors = np.array([(each.pvalue, each.pvalue_std_error) for each in results]).T
    low, high = stats.chi2(len(results) - 1).interval(1 - 1e-4)
    assert low < len(results) * pvalues.var() / np.mean(errors**2) < high
