"""Results that are vectors, against the beta laws of uniform order statistics."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_normal_sized, generate, require_compiler

import quantab
from quantab import QuantabError

UNIFORM = stats.uniform()


def ordered(x):
    return np.sort(x, axis=1)


@pytest.mark.parametrize("fused", [False, True])
@pytest.mark.parametrize("sizes", [[3, 5], [80]])
def test_each_place_has_its_own_law(sizes, fused):
    require_compiler()
    job = {"null": UNIFORM, "n": sizes, "along": "i", "fused": fused, "out": "."}
    rows = generate(ordered, name="o", replicates=2e5 if fused else 3e4, **job)
    assert rows.groupby("n")["i"].unique().map(list).tolist() == [[*range(n)] for n in sizes]
    rows = rows[rows["p"].between(0.01, 0.99)]
    truth = stats.beta(rows["i"] + 1, rows["n"] - rows["i"]).ppf(rows["p"])
    assert_normal_sized(z := (rows["quantile"] - truth) / rows["std_error"])
    assert z.std() > 0.5
    law = quantab.null_distribution("o", n=sizes[-1], i=1, tables=".")
    assert_normal_sized(
        (law.mean() - 2 / (sizes[-1] + 1)) / law.std() * rows["replicates"].max() ** 0.5
    )


def test_a_long_vector_may_have_atoms_heavy_tails_and_any_scale():
    require_compiler()
    scales = 10.0 ** np.linspace(-12, 12, 40)

    def both(x):
        return {"count": (x > 0).cumsum(axis=1), "wide": x * scales + 5 * scales, "first": x[:, 0]}

    job = {"name": "b", "null": stats.cauchy(), "n": 40, "along": "t", "replicates": 2e5}
    tables = dict(list(generate(both, fused=True, **job).groupby("statistic")))
    assert tables["b_first"]["t"].isna().all()
    wide = tables["b_wide"].query("0.005 <= p <= 0.995")
    truth = (stats.cauchy.ppf(wide["p"]) + 5) * scales[wide["t"].astype(int)]
    assert_normal_sized((wide["quantile"] - truth) / wide["std_error"])
    atoms = tables["b_count"].query("mass > 0.001")
    p = stats.binom(atoms["t"] + 1, 0.5).pmf(atoms["quantile"])
    assert_normal_sized((atoms["mass"] - p) / np.sqrt(p * (1 - p) / 2e5))


def test_a_bridge_is_fused_though_its_end_is_only_rounding():
    require_compiler()
    bridge = lambda x: (x - x.mean(axis=1, keepdims=True)).cumsum(axis=1)  # noqa: E731
    rows = generate(bridge, name="b", null=stats.norm(), n=8, along="t", fused=True, replicates=1e5)
    rows = rows[rows["p"] == 0.975].set_index("t")
    assert abs(rows["quantile"][7]) < 1e-5
    assert_normal_sized(
        (rows["quantile"][3] - stats.norm.ppf(0.975) * 2**0.5) / rows["std_error"][3]
    )


def test_a_run_is_extended(simulated):
    require_compiler()
    job = {"name": "o", "null": UNIFORM, "n": 70, "along": "i"}
    generate(ordered, replicates=1e4, out=".", **job)
    simulated.clear()
    longer = generate(ordered, replicates=3e4, out=".", **job)
    assert sum(simulated) == 2e4
    pd.testing.assert_frame_equal(longer, generate(ordered, replicates=3e4, **job))


def test_the_means_of_a_function_of_one_sample_with_a_truth_for_each_place():
    rows = quantab.simulate(
        {"o": np.sort, "top": np.max}, data=UNIFORM, n=4, along="i", vectorized=False,
        truth=lambda i, n: (i + 1) / (n + 1), fused=True, replicates=1e5,
    )  # fmt: skip
    bias = rows[rows["measure"] == "bias"]
    assert bias["i"].tolist() == [0, 1, 2, 3]
    assert_normal_sized(bias["value"] / bias["std_error"])
    assert rows.loc[rows["statistic"] == "top", "measure"].tolist() == ["mean", "sd"]


def test_a_long_vector_on_a_gpu(two_cards):
    job = {"data": UNIFORM, "n": 70, "along": "i", "replicates": 1000, "fused": True}
    ours, theirs = (quantab.simulate(ordered, backend=b, **job) for b in ("cuda", "native"))
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-4)


def test_along_may_still_be_an_index():
    rows = generate(
        lambda x, along: x[:, along],
        name="a",
        null=UNIFORM,
        n=2,
        along=[0, 1],
        replicates=1000,
        fused=False,
    )
    assert set(rows["along"]) == {0, 1}


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (ordered, {}, "a vector needs along="),
        (ordered, {"along": "n"}, "n is an index already"),
        (ordered, {"along": "p"}, "p is one of quantab's own"),
        (ordered, {"along": 1}, "must be a name"),
        (ordered, {"along": "t", "n": 2001}, "a vector has 1 to 2,000"),
        (lambda x: x[:, 0], {"along": "t"}, "gives no vector"),
        (lambda x: x[:, :, None], {"along": "t"}, "one value or one vector"),
        (lambda x: dict.fromkeys("abc", x), {"along": "t", "n": 2000}, "they may hold 4,096"),
    ],
)
def test_mistakes(function, options, message):
    with pytest.raises(QuantabError, match=message):
        generate(function, **{"name": "v", "null": UNIFORM, "n": 4, "replicates": 1000} | options)


def test_on_the_command_line(cli):
    Path("o.py").write_text("def o(x):\n    return x.cumsum(axis=1)\n")
    assert not cli("generate o.py:o --null norm --n 3 --along t --replicates 1e4 --out .").status
    shown = cli("show o --tables . --p 0.975 --across t --digits 0").out
    assert shown.split() == ["p", "n", "t=0", "t=1", "t=2", "0.975", "3", "2", "3", "3"]
    assert not cli("plot critical o --tables . --band --p 0.025,0.975").status
