"""The ends of a user's table, replicates with no value, and the reasons that are given."""

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats
from support import CPU, assert_normal_sized, generate, require_compiler

import quantab
from quantab import QuantabError, QuantabWarning

JOB = {"name": "mine", "null": stats.norm(), "n": 6, "replicates": 20_000}


@pytest.fixture(autouse=True)
def compiler():
    require_compiler()


def test_a_rare_write_through_a_view_reaches_the_table():
    def through_a_view(x):
        y = x[:, 1:]
        first = y[:, 0]
        first += 50 * (x[:, 0] > 3.5)
        return y.mean(axis=1)

    rows = generate(through_a_view, **JOB | {"replicates": 2e6, "seed": 3, "fused": True})
    truth = 10 + stats.norm(scale=5**-0.5).isf(1e-4 / stats.norm.sf(3.5))
    row = rows.query("p == 0.9999")
    assert_normal_sized((row["quantile"] - truth) / row["std_error"])


@pytest.mark.parametrize("power", [1, -1], ids=["underflow", "overflow"])
def test_a_far_tail_that_float32_loses_is_worked_out_again(power):
    n = 64 if power == 1 else 54
    job = JOB | {"null": stats.uniform(), "n": n, "replicates": 1e7, "fused": True}
    rows = generate(lambda u: np.prod(u**power, axis=1) ** (power / n), **job)
    assert rows["p"].min() == 1e-6
    truth = np.exp(-stats.gamma(n).isf(rows["p"]) / n)
    assert_normal_sized((rows["quantile"] - truth) / rows["std_error"])


def rarely_nan(x):
    return np.where(x[:, 1] > 3, np.nan, x[:, 0])


def rarely_singular(x):
    matrices = np.where(x[:, 1] > 3, 0.0, 1.0)[:, None, None] * np.eye(2)
    return np.linalg.solve(matrices, x[:, :2, None])[:, 0, 0]


@pytest.mark.parametrize("function", [rarely_nan, rarely_singular])
@pytest.mark.parametrize("fused", [True, False])
def test_a_rare_replicate_with_no_value_is_a_warning(function, fused):
    with pytest.warns(QuantabWarning, match=r"\d+ of 100,000 replicates gave no value"):
        rows = generate(function, **JOB | {"fused": fused, "replicates": 1e5})
    assert 0.002 <= rows["p"].min() <= 0.005  # 0.00135 are lost, and might all be there
    assert_normal_sized((rows["quantile"] - stats.norm.ppf(rows["p"])) / rows["std_error"])


@pytest.mark.parametrize("backend", ["numpy", CPU])
def test_and_so_it_is_in_power(backend):
    with pytest.warns(QuantabWarning, match="gave no value"):
        rows = quantab.power(rarely_nan, null=stats.norm(), n=2, shift=0, backend=backend)
    assert_normal_sized((rows["power"] - 0.05) / rows["std_error"])
    with pytest.raises(QuantabError, match="under the null law gave NaN"):
        quantab.power(lambda x: rarely_nan(3 * x), null=stats.norm(), n=2, shift=0, backend=backend)


def test_a_replicate_that_does_not_converge_is_reported():
    def squaring(x):
        a = abs(x[:, 1]) / 3.2
        for _ in range(40):
            a = np.minimum(a * a, 9)
            if a.max() < 1e-6:
                break
        return x[:, 0]

    with pytest.warns(QuantabWarning, match="did not converge"):
        generate(squaring, **JOB | {"fused": True})


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (lambda x: x.sum(axis=1) / np.sqrt(len(x)), {}, "other rows"),
        (lambda x: x.mean(axis=1), {"null": stats.norm(1e6)}, "because of float32"),
        (lambda x: np.partition(x, 90, axis=1)[:, 5], {"n": 300}, "the order that partition"),
    ],
)
def test_a_mismatch_is_put_down_to_its_cause(function, options, cause):
    with pytest.raises(QuantabError, match=cause):
        generate(function, **JOB | {"fused": True} | options)


def test_a_list_of_functions_is_explained():
    with pytest.raises(QuantabError, match="one function at a time"):
        generate([rarely_nan, rarely_singular], **JOB)


def test_a_study_of_all_pairs_is_done_in_batches():
    def distances(x):
        most.append(len(x))
        return np.abs(x[:, :, None] - x[:, None, :]).mean(axis=(1, 2))

    most = []
    quantab.power(distances, n=250, shift=0, replicates=1000, critical=1, alternative="greater")
    assert 16 < max(most) < 2**26 / (250**2 * 8)


@pytest.mark.parametrize("fused", [True, False])
def test_a_table_says_how_it_was_made(fused):
    def first(x):
        return x[:, 0]

    generate(first, **JOB | {"null": stats.t(5), "fused": fused, "out": "out"}, keep_source=True)
    assert set(quantab.load_table("mine", "out")["fused"]) == {fused}
    about = pq.read_schema("out/mine.parquet").metadata
    assert about[b"quantab.null"] == b"t(df=5.0)"
    assert about[b"quantab.source"] == b"def first(x):\n    return x[:, 0]\n"


def test_a_run_length_keeps_its_upper_tail():
    def waiting(x):
        length, alive = np.zeros(len(x)), np.ones(len(x), bool)
        for column in x.T:
            length += alive
            alive &= column < stats.norm.isf(0.03)
            if not alive.any():
                break
        return length

    rows = generate(waiting, **JOB | {"n": 400, "fused": True}).query("mass > 0 and p < 0.9999")
    assert rows["quantile"].max() > 200
    assert_normal_sized((stats.geom.cdf(rows["quantile"], 0.03) - rows["p"]) / rows["p_error"])
    last = generate(waiting, **JOB | {"n": 30, "fused": True}).query("mass > 0").iloc[-1]
    error = np.sqrt(0.97**29 * (1 - 0.97**29) / last["replicates"])
    assert last["quantile"] == 30 and abs(last["mass"] - 0.97**29) < 4 * error


def test_lost_replicates_bound_the_tail_of_a_discrete_law():
    def capped(x):
        return np.where(x[:, 0] > 2.6, np.nan, np.floor(x[:, 0]))

    with pytest.warns(QuantabWarning, match="gave no value"):
        generate(capped, **JOB | {"out": "out"})
    law = quantab.null_distribution(JOB["name"], n=JOB["n"], tables="out")
    beyond, within = (law.pvalue(x, "greater", details=True) for x in (3, 2))
    assert beyond.is_bound and beyond.pvalue > stats.norm.sf(3)
    assert_normal_sized((within.pvalue - stats.norm.sf(2)) / within.std_error)


def test_a_product_that_crowds_towards_zero_has_no_atom():
    job = JOB | {"null": stats.uniform(), "n": 40, "replicates": 1e5, "fused": True}
    rows = generate(lambda x: x.prod(axis=1), **job)
    truth = np.exp(-stats.gamma(40).isf(rows["p"]))
    assert "mass" not in rows
    assert_normal_sized(rows["quantile"] * np.log(rows["quantile"] / truth) / rows["std_error"])


@pytest.mark.parametrize("n", [70, 85])
def test_a_product_that_float32_loses_is_not_fused(n):
    job = JOB | {"null": stats.uniform(), "n": n, "replicates": 2e4, "fused": None}
    rows = generate(lambda x: x.prod(axis=1), **job).query("0.005 <= p <= 0.5")
    level = stats.gamma(n).sf(-np.log(rows["quantile"]))
    assert not rows["fused"].any()
    assert_normal_sized((level - rows["p"]) / np.sqrt(rows["p"] * (1 - rows["p"]) / 2e4))
