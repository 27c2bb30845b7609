"""Response surfaces, fitted to known laws' quantiles with the errors of a simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_normal_sized, generate

import quantab
from quantab import QuantabError
from quantab.distributions.surfaces.choice import NoSurface, best_surface
from quantab.distributions.surfaces.fit import Points
from quantab.quantiles.levels import levels, tails_supported

SIZES = [20, 25, 30, 35, 45, 60, 75, 100, 151, 200, 301, 500]
REPLICATES = 10**6
P = levels(len(tails_supported(REPLICATES)))
MEDIAN = {"name": "median", "null": stats.norm(), "out": "out", "replicates": 2e5}
CHECKED = np.isin(P, [0.01, 0.1, 0.5, 0.95])


def simulated(law_at, sizes=SIZES, seed=1):
    """Order statistics of uniform values are sums of gamma variables, so none need be drawn."""
    rng, quantiles, errors = np.random.default_rng(seed), [], []
    for law in map(law_at, sizes):
        sums = np.cumsum(rng.gamma(np.diff(P, prepend=0, append=1) * REPLICATES))
        quantiles.append(law.ppf(sums[:-1] / sums[-1]))
        errors.append(np.sqrt(P * (1 - P) / REPLICATES) / law.pdf(law.ppf(P)))
    return Points(np.array(sizes, float), P, np.array(quantiles), np.array(errors))


def z_at(surface, law, n):
    rows = surface.rows(n)
    rows = rows[rows.p.isin(P[CHECKED])]
    return ((rows["quantile"] - law.ppf(rows.p)) / rows.std_error).to_numpy()


def with_parity(n):
    return stats.norm(0, 1 - (1 + 0.5 * (n % 2)) / n)


@pytest.mark.parametrize(
    ("law_at", "limit"),
    [
        (stats.t, stats.norm()),
        (with_parity, stats.norm()),
        (lambda n: stats.gumbel_r(-(n**-0.5)), stats.gumbel_r()),
        (stats.chi2, None),
        (lambda n: stats.beta(n, 1), None),  # it closes on 1
        (lambda n: stats.gumbel_r(np.log(n)), None),
        (lambda n: stats.gumbel_r(0.3 * np.log(np.log(n))), None),
    ],
)
def test_sizes_between_are_covered_and_only_a_true_limit_is_given(law_at, limit):
    surface = best_surface(simulated(law_at))
    assert_normal_sized([z_at(surface, law_at(n), n) for n in (23, 52, 203, 410)])
    assert np.isinf(surface.most) == bool(limit)
    if limit:
        assert_normal_sized(z_at(surface, limit, np.inf))
    assert surface.trend.has_parity == (law_at is with_parity)


def test_the_errors_are_the_right_size_over_many_tables():
    surfaces = [best_surface(simulated(stats.t, seed=seed)) for seed in range(40)]
    for n, law in ((203, stats.t(203)), (np.inf, stats.norm())):
        z = np.array([z_at(each, law, n) for each in surfaces])
        assert 0.6 < np.sqrt(np.mean(z**2)) < 1 + 4 / np.sqrt(2 * len(z))


def test_steps_and_too_few_sizes_are_refused():
    with pytest.raises(NoSurface, match="no smooth formula"):
        best_surface(simulated(lambda n: stats.norm(0, 1 + int(4 * (n / 100) ** 0.25) / n)))
    with pytest.raises(NoSurface, match="gap, from 6 to 200"):
        best_surface(simulated(stats.t, [3, 4, 5, 6, 200, 400]))
    with pytest.raises(NoSurface, match="needs 5 sizes"):
        best_surface(simulated(stats.t, SIZES[:4]))


def test_the_smallest_sizes_are_left_out_if_they_must_be():
    surface = best_surface(simulated(lambda n: stats.t(n, 0.1 * (n == 19)), [18, 19, *SIZES]))
    assert surface.least == 20


STUDENT = best_surface(simulated(stats.t))


@given(st.integers(20, 10**6))
def test_quantiles_never_cross_and_move_smoothly(n):
    here, there = (STUDENT.rows(size)["quantile"].to_numpy() for size in (n, n + 1))
    truly = np.abs(stats.t.ppf(P[0], n) - stats.t.ppf(P[0], n + 1))
    assert (np.diff(here) > 0).all() and np.abs(here - there).max() < 3 * truly


def noncentral(x, shift):
    return (x.mean(axis=1) * np.sqrt(x.shape[1]) + shift) / x.std(axis=1, ddof=1)


def test_a_table_answers_at_any_size(cli):
    job = {"name": "mine", "null": stats.norm(), "out": "out", "replicates": 2e5}
    generate(noncentral, **job, n=[8, 11, 15, 20, 31, 50, 100], shift=[0, 1])
    for shift, n, truth in (
        (0, 203, stats.t(202)),
        (1, 17, stats.nct(16, 1)),
        (1, np.inf, stats.norm(1)),
    ):
        law = quantab.null_distribution("mine", n=n, shift=shift, tables="out")
        found = law.pvalue(truth.ppf([0.05, 0.5, 0.99]), "less", details=True)
        assert_normal_sized((found.pvalue - [0.05, 0.5, 0.99]) / found.std_error)
        assert "response surface" in law.source

    rows = quantab.response_surface("mine", tables="out").query("p == 0.95")
    assert rows["shift"].tolist() == [0, 1]
    assert_normal_sized((rows.limit - stats.norm.ppf(0.95) - rows["shift"]) / rows.limit_error)

    show = "show mine --tables out --set shift=1 --p 0.95"
    lines = cli(f"{show} --n 20,17,inf --format csv").out.splitlines()
    assert [line.split(",")[0] for line in lines] == ["n", "17", "20", "inf"]
    assert float(lines[-1].split(",")[-1]) == pytest.approx(rows.limit.iloc[1])

    # The printed coefficients have digits enough to give the quantile back.
    done = cli(f"{show} --surface")
    printed = [float(word) for word in done.out.splitlines()[1].split()[2:-2:2]]
    assert done.err.startswith("quantab: q = b0 + b1/n")
    at_17 = np.polyval(printed[::-1], 1 / 17)
    assert at_17 == pytest.approx(float(lines[1].split(",")[-1]), abs=1e-3)
    assert not cli("plot surface mine --tables out").status

    command = (
        r"quantab.generate\(noncentral, name='mine', null=stats.norm\(\), n=5, shift=0, .*'out'\)"
    )
    with pytest.raises(QuantabError, match=f"starts at n = 8.*{command}"):
        quantab.null_distribution("mine", n=5, shift=0, tables="out")


def test_a_refusal_gives_a_command_that_works(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def signs(x, c):\n    return (x > c).sum(axis=1)\n")
    options = "--null norm --set c=0 --replicates 1e3 --no-fused --out out"
    assert not cli(f"generate mine.py:signs --n 4..9,11 {options}").status
    error = cli("show signs --tables out --n 10").err
    assert "has atoms" in error
    assert not cli(error.partition("run: quantab ")[2] + " --no-fused").status
    assert quantab.null_distribution("signs", n=10, c=0, tables="out").ppf(0.5) == 5


def test_a_remainder_that_the_table_lacks_draws_a_notice_or_a_refusal(caplog):
    def ninth_decile(x):
        return np.sort(x, axis=1)[:, int(0.9 * x.shape[1])]

    job = {"null": stats.norm(), "out": "out", "replicates": 1e4, "n": [20, 30, 40, 60, 100]}
    generate(lambda x: x[:, 0], name="first", **job, fused=False)
    generate(ninth_decile, name="ninth", **job, fused=False)
    for name in ("first", "ninth"):
        quantab.null_distribution(name, n=50, tables="out")
    assert "multiple of" not in caplog.text
    quantab.null_distribution("first", n=22, tables="out")
    assert "every n in first is a multiple of 10" in caplog.text
    with pytest.raises(QuantabError, match="leaves 2 when divided by 20"):
        quantab.null_distribution("ninth", n=22, tables="out")


def test_the_shipped_ladder_is_one():
    row = quantab.response_surface("gumbel_ad").set_index("p").loc[0.95]
    value = np.exp(
        pd.Series([1, np.log(203), 203**-0.5, 1 / 203]) @ row.filter(regex=r"b\d$").values
    )
    assert value == pytest.approx(quantab.null_distribution("gumbel_ad", n=203).ppf(0.95))


def scaled_median(x):
    return np.median(x, axis=1) * np.sqrt(x.shape[1])


def test_odd_sizes_say_nothing_of_a_median_at_even_ones():
    generate(scaled_median, **MEDIAN, n=[5, 7, 11, 15, 21, 31, 51])
    with pytest.raises(QuantabError, match="leaves 2 when divided by 4"):
        quantab.null_distribution("median", n=10, tables="out")


def test_one_large_odd_size_leaves_a_wide_error_at_the_small_ones():
    generate(scaled_median, **MEDIAN, n=[10, 12, 16, 20, 30, 40, 50, 75, 100, 200])
    p = np.array([0.01, 0.05, 0.95, 0.99])
    for n in (11, 15, 23):
        truth = stats.norm.ppf(stats.beta.ppf(p, (n + 1) / 2, (n + 1) / 2)) * np.sqrt(n)
        law = quantab.null_distribution("median", n=n, tables="out")
        found = law.pvalue(truth, "less", details=True)
        assert_normal_sized((found.pvalue - p) / found.std_error)
    with pytest.raises(QuantabError, match="leaves 1 when divided by 4"):
        quantab.null_distribution("median", n=13, tables="out")
