"""Response surfaces along a continuous index, and along two indices, against known laws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_normal_sized, generate

import quantab
from quantab import QuantabError
from quantab.distributions.surfaces.between import between
from quantab.distributions.surfaces.moments import fitted_moment
from quantab.quantiles.levels import levels, tails_supported
from quantab.quantiles.surface.choice import NoSurface, best_surface
from quantab.quantiles.surface.fit import Points
from quantab.store.table import Table, open_table

P = np.array([0.01, 0.1, 0.5, 0.95])
TENTHS = np.arange(6) / 10
JOB = {"name": "mine", "null": stats.norm(), "replicates": 2e4, "fused": False, "out": "out"}


def simulated(law_at, values, seed=1, replicates=10**6):
    """Every value has the same uniform order statistics, as a table's settings do."""
    p, laws = levels(len(tails_supported(replicates))), list(map(law_at, values))
    sums = np.random.default_rng(seed).gamma(np.diff(p, prepend=0, append=1) * replicates).cumsum()
    quantiles = [law.ppf(sums[:-1] / sums[-1]) for law in laws]
    errors = [np.sqrt(p * (1 - p) / replicates) / law.pdf(law.ppf(p)) for law in laws]
    return Points(np.array(values), p, np.array(quantiles), np.array(errors), is_continuous=True)


def z_of(surface, truth, value):
    rows = surface.rows(value).set_index("p").loc[P]
    return ((rows["quantile"] - truth.ppf(P)) / rows.std_error).to_numpy()


def assert_is(truth, **setting):
    law = quantab.null_distribution("mine", tables="out", **setting)
    assert_normal_sized((law.ppf(P) - truth.ppf(P)) / law.std_error(P))
    return law


@pytest.mark.parametrize(
    ("law_at", "values", "asked"),
    [
        (stats.genpareto, TENTHS, (0.04, 0.23)),
        (stats.genextreme, TENTHS - 0.3, (-0.27, 0.11)),
        (stats.t, [3, 4, 6, 10, 30, 100.0], (3.4, 55)),
        (stats.lognorm, (TENTHS + 1) / 2, (0.52, 0.66)),
        (stats.norm, TENTHS + 100, (100.04, 100.23)),
    ],
)
def test_values_between_are_covered(law_at, values, asked):
    surface = best_surface(simulated(law_at, values))
    assert_normal_sized([z_of(surface, law_at(value), value) for value in asked])
    assert (surface.least, surface.most) == (values[0], values[-1])


def test_shared_random_numbers_do_not_average_out():
    tables = (simulated(stats.norm, np.linspace(-1, 1, 9), seed) for seed in range(30))
    z = np.array([z_of(best_surface(each), stats.norm(0.1), 0.1) for each in tables])
    assert 0.6 < np.sqrt(np.mean(z**2)) < 1 + 4 / np.sqrt(2 * len(z))


@pytest.mark.parametrize(
    ("law_at", "values", "why"),
    [
        (lambda c: stats.norm(abs(c - 0.25)), TENTHS, "no smooth formula"),
        (lambda c: stats.norm(0.1 * (c > 0.25)), TENTHS, "no smooth formula"),
        (stats.norm, TENTHS[:4], "needs at least 5 values"),
        (stats.norm, [0, 0.1, 0.2, 0.3, 2], "gap, from 0.3 to 2"),
    ],
)
def test_rough_and_sparse_indices_are_refused(law_at, values, why):
    with pytest.raises(NoSurface, match=why):
        best_surface(simulated(law_at, values))


def test_an_end_that_does_not_fit_is_left_out():
    surface = best_surface(simulated(lambda c: stats.norm(c + (c == 1)), np.linspace(0, 1, 9)))
    assert (surface.least, surface.most) == (0, 0.875)


def test_a_size_and_a_shape_at_once(cli):
    grid = {"n": [10, 11, 12, 13, 20, 30, 50], "a": [1, 2, 3, 5, 8]}
    generate(lambda x: x.mean(axis=1), **JOB | {"null": stats.gamma}, **grid)
    stored = open_table("mine", "out")
    for n, a in ((20, 2.5), (17, 3), (17, 2.5), (41, 7)):
        truth = stats.gamma(n * a, scale=1 / n)
        law = assert_is(truth, n=n, a=a)
        direct = np.sqrt(P * (1 - P) / JOB["replicates"]) / truth.pdf(truth.ppf(P))
        assert (law.std_error(P) < 4 * direct).all()
        place = between(stored, None, {"n": n, "a": a})
        errors = np.array([fitted_moment(place, order).std_error for order in (1, 2)])
        assert_normal_sized(
            np.subtract([law.mean(), law.std()], [truth.mean(), truth.std()]) / errors
        )
    assert "n = 10 to 50 and a = 1 to 8" in law.source

    lines = cli("show mine --tables out --n 20,41 --set a=2,7 --p 0.95 --format csv").out.split()
    assert len(lines) == 5 and float(lines[-1].split(",")[-1]) == pytest.approx(law.ppf(0.95))
    for n, a, why in (
        (20, 8.5, "ends at a = 8\\."),
        (17, 0.5, "starts at a = 1"),
        (9, 2.5, "n = 10"),
    ):
        with pytest.raises(QuantabError, match=f"{why}.*n={n}, a={a}"):
            quantab.null_distribution("mine", n=n, a=a, tables="out")
    with pytest.raises(QuantabError, match="has no mine"):
        quantab.null_distribution("mine", n=17, a="wide", tables="out")
    for asked, why in (({"n": 20}, "left to vary"), ({"a": 2.5}, "no a"), ({"along": "a"}, "n, a")):
        for function in (quantab.response_surface, quantab.plot_surface):
            with pytest.raises(QuantabError, match=f"{why}.*null_distribution"):
                function("mine", tables="out", **asked)
    assert "quantab export" in cli("show mine --tables out --surface --n 20").err


def test_both_sizes_of_a_panel():
    def student(x):
        x = x.reshape(len(x), -1)
        return x.mean(axis=1) / x.std(axis=1, ddof=1) * np.sqrt(x.shape[1])

    generate(student, **JOB, dims=("N", "T"), N=[2, 3, 4, 5, 8], T=[3, 4, 5, 6, 10])
    assert_is(stats.t(6 * 7 - 1), N=6, T=7)
    for given, other, most in (({"N": 4}, "T", 10), ({"T": 4}, "N", 8)):
        (row,) = quantab.response_surface("mine", tables="out", **given).query("p == 0.95").iloc
        assert other in row.formula and row.most_n >= most
    ax = quantab.plot_surface("mine", p=0.95, tables="out", N=4)
    sizes, heights = ax.lines[-1].get_data()
    assert ax.get_xlabel() == "T"
    np.testing.assert_allclose(heights, stats.t(4 * sizes - 1).ppf(0.95), atol=0.07)


def test_a_limit_between_shifts_has_quantiles_and_no_mean():
    def shifted(x, shift):
        return x[:, 0] + shift + 1 / x.shape[1]

    generate(shifted, **JOB, n=[2, 3, 4, 5, 10, 20, 40], shift=[-1, -0.5, 0, 0.5, 1])
    with pytest.raises(QuantabError, match="past the largest size"):
        assert_is(stats.norm(0.2), n=np.inf, shift=0.2).mean()


def test_a_share_may_be_rounded_to_whole_observations():
    def partial_sum(x, share):
        return x[:, : int(share * x.shape[1] + 1e-9)].sum(axis=1)

    generate(partial_sum, **JOB, n=20, share=[0.2, 0.3, 0.4, 0.5, 0.6, 0.7])
    law = assert_is(stats.norm(0, np.sqrt(4)), n=20, share=0.249)
    with pytest.warns(UserWarning, match="variance .* has a standard error of 0.[56]"):
        law.var()


@pytest.mark.parametrize(
    ("sizes", "shift_at", "is_narrow"),
    [
        ([13, 20, 27], lambda share, n: share, True),
        ([13, 20, 27], lambda share, n: 0.8 * share + 0.2 * int(share * n + 1e-9) / n, False),
        ([11, 21, 41], lambda share, n: int(share * (n - 1) + 1e-9) / (n - 1), False),
        ([15, 25, 35], lambda share, n: int(share * 2 * n + 1e-9) / (2 * n), False),
    ],
)
def test_a_share_is_smooth_only_if_the_table_would_show_its_steps(sizes, shift_at, is_narrow):
    frames, n = [], sizes[1]
    for size in sizes:
        points = simulated(stats.norm, [0], seed=size, replicates=10**4)
        law = pd.DataFrame({"n": size, "p": points.p, "std_error": points.errors[0]})
        for share in TENTHS + 0.1:
            quantile = points.quantiles[0] + 4 * shift_at(share, size)
            frames.append(law.assign(share=share, quantile=quantile))
    rows = pd.concat(frames, ignore_index=True).assign(replicates=10**4, method="plain")
    place = between(Table("mine", "", ["n", "share"], rows), None, {"n": n, "share": 0.339})
    found = place.rows().set_index("p").loc[P]
    z = (found["quantile"] - stats.norm(4 * shift_at(0.339, n)).ppf(P)) / found.std_error
    assert_normal_sized(z)
    direct = np.sqrt(0.25 / 10**4) / stats.norm.pdf(0)  # a stored median's error
    assert (found.std_error[0.5] < 2 * direct) == is_narrow


def test_a_count_is_refused():
    generate(lambda x, lags: x[:, lags], **JOB | {"replicates": 1e4}, n=9, lags=[0, 1, 2, 3, 4, 6])
    for lags in (5, 2.5):
        with pytest.raises(QuantabError, match=f"like a count of lags.*lags={lags}"):
            quantab.null_distribution("mine", n=9, lags=lags, tables="out")


def test_a_heavy_tail_has_quantiles_and_no_mean():
    shifts = [-1, -0.5, 0, 0.5, 1]
    generate(lambda x, shift: x[:, 0] / x[:, 1] + shift, **JOB, n=2, shift=shifts)
    with pytest.raises(QuantabError, match="too heavy"):
        assert_is(stats.cauchy(0.2), n=2, shift=0.2).mean()


def test_heavy_tails_at_one_end_leave_the_moments_at_the_other():
    job = JOB | {"null": stats.genpareto}
    generate(lambda x: x[:, 0], **job, n=1, c=np.arange(-5, 6) / 10)
    place = assert_is(stats.genpareto(-0.35), n=1, c=-0.35)._place
    mean = fitted_moment(place, 1)
    assert_normal_sized([(mean.value - 1 / 1.35) / mean.std_error])
    with pytest.raises(QuantabError, match="too heavy"):
        quantab.null_distribution("mine", tables="out", n=1, c=0.45).mean()
