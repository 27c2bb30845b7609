import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import CPU, assert_normal_sized, generate, z_limit

import quantab
from cpu_fallback import native
from gpu_sim.kernel import BackendError
from quantab import QuantabError, QuantabWarning
from quantab.engine.scheduling import pacing
from scripts.reproduce.papers import published


@pytest.mark.parametrize(
    ("name", "options"),
    [("robust_tb", {"std_error": 2e-3}), ("robust_ta", {"method": "plain"}), ("gumbel", {})],
)
def test_threads_and_chunks_change_nothing(name, options, monkeypatch):
    job = {"n": [5, 12], "replicates": 1e7 if "std_error" in options else 100_003, **options}
    expected = generate(name, threads=1, **job)
    assert generate(name, threads=5, **job).equals(expected)
    monkeypatch.setattr(pacing.Pace, "size", lambda self, job: 7919)
    assert generate(name, threads=2, **job).equals(expected)


@pytest.mark.parametrize("name", ["robust_ta", "robust_tb", "gumbel_ad", "m_location"])
def test_numpy_makes_the_same_table_within_rounding(name):
    ours, numpys = (generate(name, n=9, replicates=2e4, backend=each) for each in (CPU, "numpy"))
    assert set(numpys.backend) == {"numpy"}
    assert (abs(ours["quantile"] - numpys["quantile"]) <= 0.2 * ours.std_error).all()


def test_std_error_is_met_without_waste():
    rows = generate("robust_tb", n=[5, 20], std_error=2.5e-4)
    worst = rows[rows.p.isin([0.6, 0.9, 0.95, 0.975])].groupby("n").std_error.max()
    assert worst.between(2e-4, 2.5e-4).all()


def test_std_error_says_where_the_cap_came_first():
    with pytest.warns(QuantabWarning, match=r"cap of 200,000 .* for robust_ta\(n=4\) at [\d.]+$"):
        rows = generate("robust_ta", n=[4, 50], std_error=3e-3, replicates=2e5)
    assert rows.groupby("n").replicates.first().tolist() == [200_000, 100_000]


def test_inclusive_pairs_give_the_other_law():
    rows = generate("robust_tb", n=4, pairs=["distinct", "inclusive"]).query("p == 0.975")
    assert (
        abs(rows["quantile"] - [2.511, 10.15]) < z_limit() * rows.std_error + [5e-4, 0.02]
    ).all()


def test_approximate_moments_meet_the_papers_table_3():
    printed = published("gumbel_t1_quantiles").query("moments == 'approximate'")
    rows = generate("gumbel_t1", n=printed.n.unique(), moments="approximate", replicates=4e5)
    both = printed.merge(rows, on=["n", "p"])
    error = both.std_error * np.sqrt(1 + 4e5 / 40_000)  # the paper had 40,000 replicates
    assert len(both) == 60
    assert (abs(both.quantile_x - both.quantile_y) < 0.005 + z_limit(60) * error).all()


@pytest.mark.parametrize("psi", ["huber", "hampel", "tukey"])
def test_m_statistics_tend_to_the_normal_law(psi):
    job = {"psi": psi, "replicates": 4e4}
    for rows in (
        generate("m_location", n=1000, **job),
        generate("m_two_sample", n1=400, n2=600, **job),
        generate("m_slope", x=np.arange(1000), **job),
    ):
        at = rows[rows.p.isin([0.75, 0.9, 0.975])]
        assert_normal_sized((at["quantile"] - stats.norm.ppf(at.p)) / at.std_error)


def test_several_statistics_come_back_named():
    rows = quantab.generate(["gumbel_ks", "student_t"], n=5, replicates=1000, progress=False)
    assert {path.name for path in Path("quantab-tables").glob("*.parquet")} == {
        "gumbel_ks.parquet",
        "student_t.parquet",
    }
    assert set(rows.statistic) == {"gumbel_ks", "student_t"}


def test_auto_says_what_it_uses_and_why(cli, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setattr(native, "_installed", lambda name: None)
    monkeypatch.setitem(sys.modules, "cupy", None)
    done = cli("generate student_t --n 4 --replicates 1000")
    assert re.search("using numpy.*not cuda, because.*not native, because.*unset CXX", done.err)
    assert "unset CXX" in cli("generate student_t --backend native").err


def test_the_main_command_makes_the_papers_tables(cli):
    done = cli(f"generate --n 4..5 --replicates 1e4 --backend {CPU}")
    assert done.status == 0 and "Wrote 11 table(s)" in done.out and "100%" in done.err
    designs = pd.read_parquet("quantab-tables/block_design.parquet")
    assert len(designs.groupby(["treatments", "blocks", "n"])) == 36


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("robust_ta --n 3", "n must be from 4 to 1,000, not 3"),
        ("robust_ta --n 5000", "not 5000"),
        ("robust_ta --n 50..4", "write 4..50"),
        ("robust_ta --n 4..99999999999", "more than 100,000 values"),
        ("robust_ta --n four", "is not like 10"),
        ("robust_ta --replicates 0", "replicates must be from 1,000"),
        ("robust_ta --replicates 1e999999999", "replicates must be from 1,000"),
        ("robust_ta --replicates nan", "not a number"),
        ("robust_ta --replicates 1500.5", "whole number"),
        ("robust_ta --seed -1", "seed must be"),
        ("robust_ta --std-error 0", "positive"),
        ("robust_ta --threads 0", "threads must be"),
        ("robust_ta --backend numpy --devices 0", "devices does not apply"),
        ("robust_ta --backend natve", "did you mean 'native'"),
        ("robust_ta --scheduler 127.0.0.1:1 --threads 2", "threads does not apply"),
        ("robust_ta --out file/tables", "cannot write to the folder"),
        ("robust_ta --out file", "it is a file"),
        ("robust_ta --psi huber", "psi does not apply to robust_ta"),
        ("gumbel_t", "did you mean 'gumbel_t2' or 'gumbel_t1'"),
        ("robus_tb", "did you mean 'robust_tb'"),
        ("gumbel_ad --method conditional", "method conditional does not apply to gumbel_ad"),
        ("m_slope", "m_slope needs x"),
        ("m_slope --x 1,1,1,1", "not all equal"),
        ("m_two_sample --n1 600 --n2 600", "at most 1,000"),
        ("block_design --replicates 1e6", "replicates does not apply to block_design"),
        ("block_design --treatments 30 --blocks 200 --n 30", "at most 200,000"),
    ],
)
def test_bad_requests_are_refused_in_one_line(cli, line, cause):
    Path("file").touch()
    done = cli(f"generate {line}")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert cause in done.err
    assert not list(Path().rglob("*.parquet"))


@pytest.mark.parametrize("n", [[], True, 4.5, "10", range(4, 10**15), [[4, 5]], float("nan")])
def test_bad_sizes_are_refused_in_python(n):
    with pytest.raises(QuantabError, match=r"^n "):
        quantab.generate("student_t", n=n)


def test_auto_moves_on_if_the_kernels_cannot_be_built(cli, monkeypatch):
    def fail(self):
        raise BackendError("c++ cannot build the kernel")

    monkeypatch.setattr(native.NativeBackend, "load_built_in", fail)
    monkeypatch.setitem(sys.modules, "cupy", None)
    done = cli("generate student_t --n 4 --replicates 1000")
    assert not done.status and re.search("using numpy.*not native, because", done.err)
