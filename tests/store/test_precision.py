"""A folder keeps its more precise rows, and a coarse table is never used in silence."""

import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CPU, generate

import quantab
from quantab import QuantabError, QuantabWarning
from quantab.quantiles.levels import levels
from quantab.store.precision import is_better


def make(**options):
    return generate("robust_ta", **{"n": 20, "replicates": 20_000, "out": "out"} | options)


def stored():
    return quantab.load_table("robust_ta", tables="out")


def rows(method, error, tails=60):
    made = {"method": method, "replicates": 0 if method == "exact" else 1000}
    return pd.DataFrame({"p": levels(tails), "std_error": error, **made})


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        (rows("exact", 0.0, 3), rows("plain", 0.0)),
        (rows("conditional", 0.5, 50), rows("plain", 1.0)),
        (rows("plain", 0.5), rows("conditional", 1.0)),
        (rows("conditional", 1.1, 80), rows("plain", 1.0)),
    ],
)
def test_precision_decides_and_then_reach(better, worse):
    assert is_better(better, worse) and not is_better(worse, better)


@given(st.floats(0.9, 1.1))
def test_noise_decides_nothing(error):
    one, other = rows("plain", error), rows("conditional", 1.0)
    assert not is_better(one, other) and not is_better(other, one)


def test_a_plain_run_leaves_conditional_rows_unless_forced():
    first = make()
    with pytest.warns(QuantabWarning, match="keeps 1 distribution"):
        plain = make(method="plain", n=[20, 21])
    assert set(plain.method) == {"plain"}
    assert stored().query("n == 20").equals(first) and set(stored().n) == {20, 21}
    assert make(method="plain", n=[20, 21], force=True).equals(stored())


def test_fewer_replicates_replace_more_only_if_more_precise():
    first = make(method="plain", replicates=200_000)
    with pytest.warns(QuantabWarning, match="keeps 1 distribution"):
        make(replicates=1000)
    assert stored().equals(first)
    assert make(replicates=100_000).equals(stored())


def test_an_equal_run_replaces_the_old():
    for seed in (1, 2, 1):
        assert make(seed=seed).equals(stored())


def test_the_summary_describes_what_the_folder_holds(cli):
    line = f"generate robust_ta --replicates 2e4 --out out --backend {CPU} --n"
    first, second = cli(line, 20), cli(line, 20, "--method", "plain")
    assert second.status == 0 and second.out.splitlines()[:2] == first.out.splitlines()[:2]
    assert "Wrote" not in second.out and "Kept 1 more precise" in second.out
    both = cli(line, "20,21", "--method", "plain").out
    assert "conditional+plain" in both and "Wrote 1" in both and "\nKept 1" in both


def test_a_coarser_table_is_used_with_one_notice(caplog, cli):
    make(n=[20, 300])
    generate("robust_tb", n=8, pairs="inclusive", replicates=1e4, out="out")
    quantab.null_distribution("robust_tb", n=8, pairs="inclusive", tables="out")
    assert "less precise" not in caplog.text
    for _ in range(2):
        law = quantab.null_distribution("robust_ta", n=20, tables="out")
    (notice,) = (message for message in caplog.messages if "less precise" in message)
    assert "20,000" in law.source and law.source in notice
    assert quantab.null_distribution("robust_ta", n=20).source in notice
    assert "1 distribution(s) in out are less precise" in cli("show robust_ta --tables out").err


def test_a_table_coarser_than_a_shipped_simulation_gets_a_notice(caplog):
    generate("robust_tb", n=8, replicates=1e4, out="out")
    quantab.null_distribution("robust_tb", n=8, tables="out")
    assert (
        f"less precise than the {quantab.null_distribution('robust_tb', n=8).source}" in caplog.text
    )


def test_a_copy_of_a_shipped_table_gets_no_notice(caplog):
    Path("robust_ta.parquet").write_bytes(
        (quantab.store.table.SHIPPED / "robust_ta.parquet").read_bytes()
    )
    quantab.null_distribution("robust_ta", n=20, tables=".")
    assert not caplog.messages


def test_more_replicates_are_advised_only_where_they_help():
    make(method="plain")
    law = quantab.null_distribution("robust_ta", n=20, tables="out")
    with pytest.raises(QuantabError, match="more replicates"):
        law.isf(1e-6)
    with pytest.raises(QuantabError, match="no table goes past 1e-09"):
        law.isf(1e-10)


@pytest.mark.parametrize("line", ["generate student_t --n 5 --out", "show robust_ta --tables"])
@pytest.mark.parametrize("folder", ["~nobody-here/x", "x" * 5000], ids=["home", "long"])
def test_an_impossible_folder_is_a_clear_error(cli, line, folder):
    if sys.platform == "win32" and folder.startswith("~"):
        pytest.skip("Windows guesses any user's home folder")
    result = cli(line, folder)
    assert result.status and folder in result.err and "Traceback" not in result.err


def test_show_finds_a_law_by_equivalent_values(cli):
    swapped, shipped = (
        cli(f"show m_two_sample --n1 {n1} --n2 {n2}").out.splitlines()[1].split()
        for n1, n2 in ((9, 4), (4, 9))
    )
    assert swapped == ["9", "4", *shipped[2:]]
    assert "has no" in cli("show m_two_sample --n1 900 --n2 4").err
    generate("m_slope", x=[1, 2, 3, 5, 8], replicates=1000, out="out")
    assert cli("show m_slope --x 2001,2002,2003,2005,2008 --tables out").status == 0
