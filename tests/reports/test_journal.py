"""Each printed cell must be its own row's, however the table is laid out."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import ROOT

import quantab
from quantab import QuantabError, format_table

KEYS = ["statistic", "n", "rho", "measure"]
CASES = pd.MultiIndex.from_product(
    [["a_1", "b"], [50, 100], [0.5, 0.9], ["bias", "rmse"]], names=KEYS
)
STUDY = CASES.to_frame(index=False).assign(
    value=lambda r: r.index / 100 - 0.05, std_error=0.002, replicates=1000, failures=0
)


@given(st.permutations(KEYS), st.integers(0, 3), st.sets(st.integers(0, 15), max_size=7))
def test_every_value_is_under_its_own_labels(keys, cut, lacking):
    rows = STUDY.drop(index=list(lacking))
    header, *lines = csv.reader(
        io.StringIO(format_table(rows, "csv", down=keys[:cut], across=keys[cut:]))
    )
    found = {}
    for line in lines:
        for heading, entry in zip(header[cut:], line[cut:], strict=True):
            labels = [*line[:cut], *(each.split("=")[-1] for each in heading.split(", "))]
            found |= {tuple(labels): float(entry)} if entry else {}
    assert found == dict(
        zip(map(tuple, rows[keys].astype(str).values), rows["value"].round(3), strict=True)
    )


def test_latex_spans_columns_and_escapes_labels():
    rows = STUDY.query("n == 50")
    assert format_table(
        rows, "latex", down="n", across=["rho", "measure"], errors=True
    ).splitlines()[2:7] == [
        r"\multicolumn{2}{c}{} & \multicolumn{2}{c}{rho=0.5} & \multicolumn{2}{c}{rho=0.9} \\",
        r"\cmidrule(lr){3-4} \cmidrule(lr){5-6}",
        r"statistic & n & bias & rmse & bias & rmse \\",
        r"\midrule",
        r"a\_1 & 50 & " + " & ".join(f"$-$0.0{k}00 (0.0020)" for k in (5, 4, 3, 2)) + r" \\",
    ]
    assert r"$\hat\rho$ & 50" in format_table(
        rows.replace("b", r"$\hat\rho$"), "latex", escape=False
    )


def test_latex_sets_an_estimators_accent_as_mathematics():
    assert r"$\bar{x}$ \& $\hat{\beta}$\_n" in format_table(STUDY.replace("b", "x̄ & β̂_n"), "latex")


def test_failures_are_shown():
    assert format_table(STUDY.assign(failures=1200)).splitlines()[1].split()[-1] == "1,200"


def test_tables_side_by_side_at_chosen_levels():
    names = ["robust_tb", "robust_ta"]
    tables = {name: quantab.load_table(name).query("n == 10") for name in names}
    rows = pd.concat(
        each[["n", "p", "quantile", "std_error"]].assign(statistic=name)
        for name, each in tables.items()
    )
    header, line = format_table(rows, across="statistic", p=0.975).splitlines()
    assert header.split() == ["n", "p", *names]
    assert line.split()[2:] == [
        f"{each.query('p == 0.975')['quantile'].item():.3f}" for each in tables.values()
    ]


def test_an_option_of_one_statistic_does_not_part_the_lines():
    rows = pd.concat(pd.read_parquet(ROOT / f"tables/robust_t{k}.parquet") for k in "ab")
    rows, options = rows.query("n == 10"), {"across": "statistic", "p": 0.975, "errors": True}
    header, line = format_table(rows, **options).splitlines()
    assert header.split() == ["n", "p", "robust_ta", "robust_tb"]
    assert line.split()[2::2] == [f"{q:.3f}" for q in rows.query("p == 0.975")["quantile"]]
    assert len(format_table(rows, down="pairs", **options).splitlines()) == 3
    with pytest.raises(QuantabError, match="one distribution twice"):
        format_table(pd.concat([rows, rows]))


def test_a_discrete_law_beside_a_continuous_one_keeps_its_attained_level():
    block = quantab.load_table("block_design").query("treatments == 2 and blocks == 3 and n == 2")
    other = quantab.load_table("gumbel_ad").query("n == 10")
    both = pd.concat([block.assign(statistic="block"), other.assign(statistic="ad")])
    alone, beside = (
        pd.read_csv(io.StringIO(format_table(rows, "csv", p=0.95, errors=True)))
        for rows in (block, both)
    )
    assert beside["0.95 attained"].tolist() == [0.05, alone["0.95 attained"].item()][::-1]
    assert beside["0.95 std_error"].max() > 0


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([1, 2], {}, "rows must be a pandas DataFrame"),
        (STUDY[:0], {}, "no rows"),
        (STUDY, {"down": "rh"}, "did you mean 'rho'"),
        (STUDY, {"down": 3}, "unknown index"),
        (STUDY, {"down": "n", "across": "n"}, "an index twice"),
        (STUDY, {"format": "tex"}, "unknown format"),
        (STUDY, {"p": 0.95}, "only to a table of quantiles"),
        (pd.concat([STUDY] * 2), {}, "a measure twice"),
        (quantab.load_table("robust_ta").query("n == 5"), {"p": 0.9512}, "the nearest is 0.95"),
    ],
)
def test_mistakes(rows, options, message):
    with pytest.raises(QuantabError, match=message):
        format_table(rows, **options)


def test_a_level_is_found_despite_rounding_and_absent_usual_levels_get_no_column():
    rows = quantab.load_table("robust_ta").query("n == 10")
    assert format_table(rows, p=1 - 0.975).split() == ["n", "0.025", "10", "-2.677"]
    assert format_table(rows.query("p > 0.9")).split()[:5] == ["n", "0.95", "0.975", "0.99", "10"]


def test_a_discrete_law_needs_its_atoms_and_takes_any_level():
    options = {"null": stats.binom(5, 0.5), "n": 1, "replicates": 2e4, "fused": False}
    rows = quantab.generate(lambda x: x[:, 0], name="heads", out="out", **options)
    for some in (rows, rows.query("mass > 0")):  # P(T = 5) is 1/32
        table = pd.read_csv(io.StringIO(format_table(some, "csv")))
        assert (table["0.95"].item(), table["0.99"].isna().item()) == (5, True)
    assert format_table(rows, p=0.99).split()[-1] == "-"
    for levels in ("p == 0.95", "p <= 0.95"):  # whose quantile, 4, would reject 19% of the time
        with pytest.raises(QuantabError, match="leave out atoms"):
            format_table(rows.query(levels), p=0.95)
    k = np.arange(25.0)  # the first atom shares a bin, so it has no row of its own
    many = pd.DataFrame({"n": 1, "p": (k + 1) / 25, "quantile": k, "mass": 0.04 * (k > 0)})
    assert "24.000" in format_table(many.assign(std_error=0, p_error=0.01, replicates=1e4), p=0.95)


def test_joined_power_studies_have_tidy_labels_and_the_digits_asked_for():
    one = pd.DataFrame({"test": ["t"], "shift": 0.1 + 0.2, "power": 0.9, "std_error": 0.01})
    lines = format_table(pd.concat([one, one.assign(n2=10)]), digits=0).splitlines()
    assert [line.split() for line in lines[1:]] == [["0.3", "-", "1"], ["0.3", "10", "1"]]
