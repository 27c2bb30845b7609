"""Tables with more indices than n, against closed forms."""

from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import CPU, assert_normal_sized, generate

import quantab
from quantab import QuantabError
from quantab.engine.jobs import Job
from quantab.statistics.parameters import Keyword
from quantab.store import table

JOB = {"name": "mine", "null": stats.norm(), "replicates": 50_000}
BOTH = pytest.mark.parametrize("fused", [CPU == "native", False])
LEVELS = [0.01, 0.1, 0.5, 0.9, 0.99]


def assert_law(rows, cdf):
    """`cdf` takes the rows, and gives the true level of each quantile."""
    rows = rows[rows.p.isin(LEVELS)]
    assert_normal_sized((cdf(rows) - rows.p) / np.sqrt(rows.p * (1 - rows.p) / rows.replicates))


def order_statistic(x, r=1, side="low"):
    return np.sort(x, axis=1)[:, r - 1 if side == "low" else -r]


def order_cdf(rows):
    r = np.where(rows.get("side", "low") == "low", rows.r, rows.n + 1 - rows.r)
    return stats.beta.cdf(stats.norm.cdf(rows["quantile"]), r, rows.n + 1 - r)


def total(x):
    return x.sum(axis=1)


def tukey(x):
    error = np.sqrt(x.var(axis=2, ddof=1).mean(axis=1) / x.shape[2])
    return np.ptp(x.mean(axis=2), axis=1) / error


def hotelling(x):
    mean, n = x.mean(axis=1), x.shape[1]
    centred = x - mean[:, None]
    spread = np.swapaxes(centred, 1, 2) @ centred / (n - 1)
    return n * (mean * np.linalg.solve(spread, mean[..., None])[..., 0]).sum(axis=1)


def hotelling_cdf(rows, d):
    return stats.f.cdf(rows["quantile"] * (rows.n - d) / (d * (rows.n - 1)), d, rows.n - d)


@BOTH
def test_a_grid_over_the_functions_keywords(fused):
    grid = {"n": [4, 9], "r": range(1, 4), "side": ["low", "high"]}
    rows = generate(order_statistic, **JOB, **grid, fused=fused, out="out")
    assert list(rows)[:4] == ["n", "r", "side", "p"] and rows.groupby(list(grid)).ngroups == 12
    assert_law(rows, order_cdf)
    law = quantab.null_distribution("mine", n=9, r=2, side="high", tables="out")
    assert law.ppf(0.9) == pytest.approx(
        rows.query("n == 9 and r == 2 and side == 'high' and p == 0.9")["quantile"].item()
    )
    with pytest.raises(QuantabError, match="n and r and side"):
        quantab.null_distribution("mine", n=9, tables="out")


@pytest.mark.parametrize(
    "null",
    [
        stats.gamma,
        partial(stats.gamma, loc=0),
        lambda a, scale: stats.gamma(a, 0, scale),
        lambda rng, shape, a, scale: rng.gamma(a, scale, shape),
    ],
)
def test_a_grid_over_the_laws_keywords(null):
    rows = generate(total, **JOB | {"null": null}, n=3, a=[0.5, 1, 2], scale=[1, 3])
    assert_law(rows, lambda r: stats.gamma.cdf(r["quantile"], r.n * r.a, scale=r.scale))


def test_a_law_takes_its_default_and_none_may_stand_for_a_default_of_none():
    job = JOB | {"null": lambda a=3: stats.gamma(a), "n": 2, "fused": False}
    rows = generate(lambda x, lags=None: total(x), **job, lags=None)
    assert_law(rows, lambda rows: stats.gamma.cdf(rows["quantile"], 6))


def test_a_look_up_names_what_is_amiss():
    generate(lambda x: {"sum": total(x), "first": x[:, 0]}, **JOB, n=2, out="out", fused=False)
    with pytest.raises(QuantabError, match=r"choose from mine_first, mine_sum$"):
        quantab.null_distribution("mine", n=2, tables="out")
    with pytest.raises(QuantabError, match="not size: give n by name"):
        quantab.null_distribution("mine_sum", size=2, tables="out")


def test_a_keyword_goes_to_all_that_name_it():
    rows = generate(lambda x, a: total(x) - a, **JOB | {"null": stats.gamma}, n=3, a=[1, 5])
    assert_law(rows, lambda r: stats.gamma.cdf(r["quantile"] + r.a, 3 * r.a))


@pytest.mark.parametrize("null", [stats.norm, stats.norm()])
def test_a_scale_that_the_function_names_is_not_the_laws(null):
    rows = generate(lambda x, scale: total(x) / scale, **JOB | {"null": null}, n=4, scale=[1, 5])
    assert_law(rows, lambda r: stats.norm.cdf(r["quantile"] * r.scale / 2))


def test_a_built_in_statistic_takes_a_grid_over_its_law():
    rows = generate("student_t", **JOB | {"null": stats.norm}, n=5, loc=[0, 0.5])
    assert_law(rows, lambda r: stats.nct.cdf(r["quantile"], 4, r["loc"] * 5**0.5))


@BOTH
def test_the_studentized_range(fused):
    rows = generate(tukey, **JOB, dims=("k", "n"), k=[2, 5], n=[3, 5], fused=fused)
    assert_law(rows, lambda r: stats.studentized_range.cdf(r["quantile"], r.k, r.k * (r.n - 1)))


@BOTH
def test_hotellings_t_squared(fused):
    rows = generate(hotelling, **JOB, dims=("n", "d"), n=[8, 12], d=[2, 3], fused=fused)
    assert_law(rows, lambda r: hotelling_cdf(r, r.d))
    correlated = stats.multivariate_normal([0, 0, 0], [[4, 1, -1], [1, 1, 0], [-1, 0, 2]])
    rows = generate(hotelling, **JOB | {"null": correlated}, n=8, fused=fused)
    assert_law(rows, lambda r: hotelling_cdf(r, 3))


@BOTH
def test_the_multivariate_t_law(fused):
    job = JOB | {"null": stats.multivariate_t, "fused": fused}
    rows = generate(
        lambda x: (x[:, -1] ** 2).mean(1), **job, dims=("n", "d"), n=2, d=[1, 3], df=[2, 7]
    )
    assert_law(rows, lambda r: stats.f.cdf(r["quantile"], r.d, r.df))


@BOTH
def test_samples_each_have_their_own_size_and_law(fused):
    laws = [stats.gamma(2), stats.expon(), stats.gamma(2)]
    job = JOB | {"null": laws, "fused": fused}
    rows = generate(lambda *x: sum(map(total, x)), **job, n1=2, n2=3, n3=[2, 5])
    assert_law(rows, lambda r: stats.gamma.cdf(r["quantile"], 2 * r.n1 + r.n2 + 2 * r.n3))


def test_the_n_of_dims_stands_for_each_samples_size():
    def pooled(x, y):
        return (x**2).sum(axis=(1, 2)) + (y[:, 0] ** 2).sum(axis=1) * y.shape[1] / 4

    rows = generate(pooled, **JOB, dims=("n", 2), n1=[1, 3], n2=4)
    assert_law(rows, lambda r: stats.chi2.cdf(r["quantile"], 2 * r.n1 + 2))


@BOTH
def test_a_dict_makes_a_table_for_each_key(fused):
    def ends(x, k):
        return {str(r): order_statistic(x, r) for r in range(1, k + 1)} | {"up": (x > 0).sum(1)}

    rows = generate(ends, **JOB, n=5, k=[1, 2], fused=fused, out="out")
    assert table.names_in(Path("out")) == ["mine_1", "mine_2", "mine_up"]
    assert set(rows.query("statistic == 'mine_2'").k) == {2}
    for r in (1, 2):
        assert_law(quantab.load_table(f"mine_{r}", "out").assign(r=r), order_cdf)
    atoms = quantab.load_table("mine_up", "out").query("mass > 0 and p < 1")
    assert_normal_sized((stats.binom.cdf(atoms["quantile"], 5, 0.5) - atoms.p) / atoms.p_error)


@BOTH
def test_the_keys_share_their_samples(fused):
    rows = generate(lambda x: {"a": x[:, 0], "b": 2 * x[:, 0]}, **JOB, n=2, fused=fused)
    a, b = (each["quantile"].to_numpy() for _, each in rows.groupby("statistic"))
    np.testing.assert_allclose(2 * a, b, atol=1e-3)


def test_a_grid_extends_and_resumes(monkeypatch):
    job = JOB | {"n": 5, "out": "out"}
    generate(order_statistic, **job)
    generate(order_statistic, **job, r=[2, 3])
    generate(order_statistic, **job, side="high")
    rows = quantab.load_table("mine", "out")
    assert set(zip(rows.r, rows.side, strict=True)) == {
        *((1, "low"), (2, "low"), (3, "low"), (1, "high"))
    }
    assert_law(rows, order_cdf)

    starts, counting = [], Job.count
    monkeypatch.setattr(Job, "count", lambda *given: starts.append(given[2]) or counting(*given))
    longer = generate(order_statistic, **job | {"replicates": 80_000}, r=[2, 3])
    assert min(starts) == 50_000
    assert longer.equals(generate(order_statistic, **JOB | {"replicates": 80_000}, n=5, r=[2, 3]))


def test_a_column_that_cannot_be_filled_in_loses_nothing():
    def scaled(x, by=None):
        return total(x) * (1 if by in (None, "one") else by)

    before = generate(scaled, **JOB, n=2, by=2, out="out")
    for other, words in (({}, "has a column by"), ({"by": "one"}, "numbers in its column by")):
        with pytest.raises(QuantabError, match=words):
            generate(scaled, **JOB, n=2, out="out", **other)
    assert quantab.load_table("mine", "out").equals(before)


def test_a_grid_of_numbers_shares_one_build(tmp_path, monkeypatch):
    if CPU != "native":
        pytest.skip("nothing is built")
    monkeypatch.setenv("QUANTAB_CACHE", str(tmp_path))
    job = JOB | {"null": stats.gamma, "replicates": 1000, "fused": True}
    generate(lambda x, c: np.tanh(x - c).sum(1) * c, **job, n=[6, 9], a=[1, 2.5], c=[0.3, 0.7, 1.1])
    assert len(list(tmp_path.glob("kernels/*.so"))) == 1


def test_a_table_says_what_it_is():
    generate(tukey, **JOB | {"null": stats.t}, dims=("k", "n"), k=2, n=3, df=5, out="out")
    about = table.open_table("mine", "out").about
    assert about["null"] == "t(df)" and about["dims"] == "(k, n)"
    assert "source" not in about


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (lambda x, p: total(x), {"p": [1, 2]}, "p is one of quantab's own"),
        (lambda x, seed: total(x), {"seed": [1, 2]}, "seed is one of quantab's own"),
        (lambda x, method: total(x), {"method": "ols"}, "method is one of quantab's own"),
        (total, {"null": stats.geom, "p": [0.1, 0.2]}, "lambda chance"),
        (total, {"null": stats.gamma}, "gamma needs a"),
        (total, {"null": stats.gamma, "a": [1, -1]}, "out of range"),
        (total, {"null": stats.gamma(2), "a": 1}, "a is not an option here"),
        (total, {"lags": 1}, "lags is not an option here, nor an argument of mine"),
        (order_statistic, {"r": range(10**12)}, "too many for a grid"),
        (order_statistic, {"r": count()}, "too many for a grid"),
        (order_statistic, {"r": range(200), "n": range(1, 200)}, "39,800 combinations"),
        (order_statistic, {"r": [1, "last"]}, "mixes numbers and words"),
        (order_statistic, {"r": [(1, 2)]}, "functools.partial"),
        (order_statistic, {"r": np.nan}, "must be a number"),
        (order_statistic, {"r": None}, "cannot be None"),
        (lambda x, lags=None: total(x), {"lags": "None"}, "cannot be None"),
        (lambda x, r: total(x), {}, "missing a required argument: 'r'"),
        (tukey, {"dims": ("k", "n")}, "needs k"),
        (tukey, {"dims": ("k", "n"), "k": 2, "null": stats.multivariate_t}, "cannot be n"),
        (lambda x, y, c=1: total(x), {"n": None, "n1": 2, "n2": 2, "n3": 2}, "as its argument c"),
        (lambda x, centred=True: total(x), {"centred": "no"}, "True or False"),
        (total, {"scale": 2}, "scale is not an option here"),
        (tukey, {"dims": "k,n"}, "dims must be"),
        (tukey, {"dims": ("k", "n"), "k": 10**4, "n": 10**4}, "100,000,000 values"),
        (total, {"n": None, "n1": 2, "n3": 2}, "needs n2"),
        (total, {"n": None, "n1": 2, "n2": 2, "null": [stats.norm()] * 3}, "2 sample.s., but 3"),
        (lambda x: {"a/b": total(x)}, {}, "change the key.*letters, digits"),
        (lambda x: {"t": total(x), "T": total(x)}, {}, "differ only in case"),
        (lambda x: {"t": x}, {}, r"mine\['t'\] must give one value per row"),
        ("robust_tb", {"dims": ("k", "n")}, "only to your own function"),
    ],
)
def test_what_cannot_be_an_index_is_a_clear_error(function, options, words):
    with pytest.raises(QuantabError, match=words):
        generate(function, **JOB | {"n": 5, "fused": False} | options)


@given(st.integers(1, 999), st.integers(1, 60))
def test_a_step_of_a_grid_is_the_decimal_that_it_prints_as(step, count):
    values = Keyword("a").values(np.arange(1, count + 1) * (step / 1000))
    assert values == [k * step / 1000 for k in range(1, count + 1)]
