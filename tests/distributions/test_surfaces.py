"""Response surfaces, fitted to known laws' quantiles with the errors of a simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import assert_normal_sized, generate

import quantab
from quantab import QuantabError
from quantab.quantiles.levels import STEADY_BEYOND, levels, tails_supported
from quantab.quantiles.surface.choice import NoSurface, best_surface
from quantab.quantiles.surface.fit import Points
from quantab.quantiles.surface.remainders import checked_surface, sizes_to_check
from scripts.measure import limits

SIZES = [20, 25, 30, 35, 45, 60, 75, 100, 151, 200, 301, 500]
REPLICATES = 10**6
P = levels(len(tails_supported(REPLICATES, beyond=STEADY_BEYOND)))
MEDIAN = {"name": "median", "null": stats.norm(), "out": "out", "replicates": 2e5}
CHECKED = np.isin(P, [0.01, 0.1, 0.5, 0.95])


def simulated(law_at, sizes=SIZES, seed=1, replicates=REPLICATES):
    """Order statistics of uniform values are sums of gamma variables, so none need be drawn."""
    rng, quantiles, errors = np.random.default_rng(seed), [], []
    p = levels(len(tails_supported(replicates, beyond=STEADY_BEYOND)))
    for law in map(law_at, sizes):
        sums = np.cumsum(rng.gamma(np.diff(p, prepend=0, append=1) * replicates))
        quantiles.append(law.ppf(sums[:-1] / sums[-1]))
        errors.append(np.sqrt(p * (1 - p) / replicates) / law.pdf(law.ppf(p)))
    return Points(np.array(sizes, float), p, np.array(quantiles), np.array(errors))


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
    between = np.array([z_at(each, stats.t(203), 203) for each in surfaces])
    limit = np.array([z_at(each, stats.norm(), np.inf) for each in surfaces])
    most = 1 + 4 / np.sqrt(2 * len(surfaces))
    assert 0.6 < np.sqrt(np.mean(between**2)) < most and np.sqrt(np.mean(limit**2)) < most


class Maximum:
    """The law of the largest of n normal values, on the scale of its Gumbel limit."""

    def __init__(self, n):
        self.n, root = n, np.sqrt(2 * np.log(n))
        centre = root - np.log(4 * np.pi * np.log(n)) / (2 * root)
        self.one = stats.norm(-centre * root, root)

    def ppf(self, p):
        return self.one.isf(-np.expm1(np.log(p) / self.n))

    def pdf(self, x):
        return self.n * self.one.pdf(x) * self.one.cdf(x) ** (self.n - 1)


@pytest.mark.parametrize(
    ("law_at", "limit"),
    [
        (Maximum, stats.gumbel_r()),
        (lambda n: stats.norm(n**-0.25), stats.norm()),
        (lambda n: stats.t(n, 0.15 / np.log(n)), stats.norm()),  # behind a larger term in 1/n
    ],
)
def test_a_slow_limit_is_refused_or_covered(law_at, limit):
    tables = (simulated(law_at, SIZES, seed, 10**power) for seed in range(3) for power in (5, 6))
    given = [surface for surface in map(best_surface, tables) if np.isinf(surface.most)]
    for n, law in ((10**6, law_at(10**6)), (np.inf, limit)):
        z = np.abs([z_at(surface, law, n) for surface in given])
        assert z.max() < 5 and np.mean(z < 2) >= 0.9


def test_buishands_and_nybloms_limits_are_given():
    def stability(x):
        sums = np.cumsum(x - x.mean(axis=1, keepdims=True), axis=1) / x.std(axis=1)[:, None]
        n = x.shape[1]
        return {"buishand_q": np.abs(sums).max(axis=1) / n**0.5, "nyblom": (sums**2).mean(1) / n}

    sizes = [20, 21, 22, 23, 35, 50, 100, 200, 500]
    generate(stability, **MEDIAN | {"name": "of", "replicates": 1e5}, n=sizes, fused=False)
    for name in ("buishand_q", "nyblom"):
        rows = (
            quantab.response_surface(f"of_{name}", tables="out").set_index("p").loc[limits.LEVELS]
        )
        assert_normal_sized((rows.limit - limits.LIMITS["quick"][name]) / rows.limit_error)


def test_steps_and_too_few_sizes_are_refused():
    with pytest.raises(NoSurface, match="no smooth formula"):
        best_surface(simulated(lambda n: stats.norm(0, 1 + int(4 * (n / 100) ** 0.25) / n)))
    with pytest.raises(NoSurface, match="gap, from 6 to 200"):
        best_surface(simulated(stats.t, [3, 4, 5, 6, 200, 400]))
    with pytest.raises(NoSurface, match="needs at least 5 sizes"):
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


ROUND = {"null": stats.norm(), "out": "out", "n": [10, 20, 30, 40, 60, 100], "fused": False}


def student(x):
    """Its quantiles owe nothing to a median."""
    return x.mean(axis=1) / x.std(axis=1, ddof=1) * np.sqrt(x.shape[1])


def test_checks_vouch_for_a_smooth_law_and_stay_out_of_the_rows(tmp_path):
    rows = generate(student, name="t", **ROUND, replicates=1e5)
    assert set(rows.n) == set(quantab.load_table("t", "out").n) == set(ROUND["n"])
    (tmp_path / "out/t.parquet").rename("t.parquet")  # the checks travel with the file
    p = np.array([0.01, 0.5, 0.95])
    for n in (11, 12, 13, 14, 53):
        law = quantab.null_distribution("t", n=n, tables=".")
        found = law.pvalue(stats.t.ppf(p, n - 1), "less", details=True)
        assert_normal_sized((found.pvalue - p) / found.std_error)


def test_a_table_with_no_check_or_a_coarse_one_refuses_other_remainders(monkeypatch):
    def is_refused():
        quantab.null_distribution("t", n=50, tables="out")
        try:
            return not quantab.null_distribution("t", n=53, tables="out")
        except QuantabError as error:
            return "with the same remainder" in str(error)

    for replicates in (1e4, 2e4):
        with monkeypatch.context() as patch:
            patch.setattr("quantab.tabulate.surface_checks.sizes_to_check", lambda surface: [])
            generate(student, name="t", **ROUND, replicates=replicates)
        assert is_refused()
        generate(student, name="t", **ROUND | {"n": 10}, replicates=replicates)
        assert not is_refused()


def over_mad(x):
    centre = np.median(x, axis=1, keepdims=True)
    return centre[:, 0] / np.median(np.abs(x - centre), axis=1) * np.sqrt(x.shape[1])


def ninth_decile(x):
    return (np.sort(x, axis=1)[:, int(0.9 * x.shape[1])] - 1.28) * np.sqrt(x.shape[1])


@pytest.mark.parametrize("helper", [over_mad, ninth_decile])
def test_a_law_that_jumps_is_refused_whatever_its_source_says(helper):
    generate(lambda x: helper(x), name="mine", **ROUND, replicates=1e5)
    quantab.null_distribution("mine", n=50, tables="out")
    for n in (11, 12, 53):
        with pytest.raises(QuantabError, match=f"n = 11 was simulated as a check.*n={n},"):
            quantab.null_distribution("mine", n=n, tables="out")


def test_a_function_need_not_take_the_size_of_a_check():
    def pairs(x, scale):
        return scale * student(np.subtract(*np.split(x, 2, axis=1)))

    generate(pairs, name="pairs", **ROUND, scale=[1, 2], replicates=1e4)
    with pytest.raises(QuantabError, match="with the same remainder"):
        quantab.null_distribution("pairs", n=11, scale=2, tables="out")


def rows_of(points):
    columns = {"quantile": points.quantiles.ravel(), "std_error": points.errors.ravel()}
    index = pd.MultiIndex.from_product([points.sizes.astype(int), points.p], names=["n", "p"])
    return pd.DataFrame(columns, index).reset_index().assign(replicates=REPLICATES)


@settings(max_examples=10)
@given(st.integers(1, 20), st.integers(50, 70), st.sets(st.integers(1, 30), min_size=5, max_size=8))
def test_only_checks_vouch_for_remainders_that_the_sizes_lack(stride, least, steps):
    sizes = [least + stride * step for step in (0, *sorted(steps))]
    rows = rows_of(simulated(stats.t, [*sizes, least + 40 * stride]))
    alone = checked_surface(rows, None, "n")
    asked = range(int(alone.least), int(alone.least) + 60)
    for n in filter(alone.holds_at_the_remainder_of, asked):
        assert (n - least) % stride == 0 and n % 4 in set(rows.n % 4)
    if wanted := sizes_to_check(alone):
        # Checks with no noise of their own cannot fail by chance.
        checks = pd.concat(alone.rows(n).assign(n=n, replicates=REPLICATES) for n in wanted)
        alone = checked_surface(rows, checks, "n")
    assert len(wanted) <= 3 and all(map(alone.holds_at_the_remainder_of, asked))


def test_the_shipped_ladder_is_one():
    row = quantab.response_surface("gumbel_ad").set_index("p").loc[0.95]
    value = np.exp(
        pd.Series([1, np.log(203), 203**-0.5, 1 / 203]) @ row.filter(regex=r"b\d$").values
    )
    assert value == pytest.approx(quantab.null_distribution("gumbel_ad", n=203).ppf(0.95))


def test_a_level_is_not_taken_for_an_index():
    with pytest.raises(QuantabError, match="p is not an index"):
        quantab.response_surface("gumbel_ad", p=0.95)


def scaled_median(x):
    return np.median(x, axis=1) * np.sqrt(x.shape[1])


def test_odd_sizes_say_nothing_of_a_median_at_even_ones():
    generate(scaled_median, **MEDIAN, n=[5, 7, 11, 15, 21, 31, 51])
    with pytest.raises(QuantabError, match="as a median's does"):
        quantab.null_distribution("median", n=10, tables="out")


def test_one_large_odd_size_says_nothing_of_the_small_ones():
    generate(scaled_median, **MEDIAN, n=[10, 12, 16, 20, 30, 40, 50, 75, 100, 200])
    with pytest.raises(QuantabError, match="lies off the surface"):
        quantab.null_distribution("median", n=15, tables="out")
    p = np.array([0.01, 0.05, 0.95, 0.99])
    truth = stats.norm.ppf(stats.beta.ppf(p, 48, 48)) * np.sqrt(95)
    law = quantab.null_distribution("median", n=95, tables="out")
    found = law.pvalue(truth, "less", details=True)
    assert_normal_sized((found.pvalue - p) / found.std_error)


def test_the_shortest_runs_have_no_surface_and_still_get_their_table():
    job = {"name": "mean", "null": stats.norm(), "replicates": 1000, "fused": False, "out": "out"}
    quantab.generate(lambda x: x.mean(axis=1), n=range(10, 60, 5), progress=False, **job)
    with pytest.raises(QuantabError, match="too few replicates"):
        quantab.null_distribution("mean", tables="out", n=12)
