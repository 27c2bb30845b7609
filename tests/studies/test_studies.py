"""Power for users' statistics, in kernels, and as a table."""

import statistics

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import CPU, assert_normal_sized, require_compiler, z_limit

import quantab
from cpu_fallback.native import build
from quantab import QuantabError
from quantab.compiler.graph.operations import OPERATIONS, Operation
from quantab.quantiles.plain import Histogram
from quantab.studies.critical_regions import Region
from quantab.studies.rejection_rules import LocationTests

NORMAL = stats.norm()


@pytest.fixture
def compiler():
    require_compiler()


def mean(x):
    return x.mean(axis=1)


def signs(x):
    return (x > 0).mean(axis=1)


def row_by_row(x):
    return np.array([statistics.fmean(row) for row in x])


def notices(caplog):
    return [each.getMessage() for each in caplog.records if "uncompiled" in each.getMessage()]


def test_several_statistics_sizes_and_laws_meet_the_z_test():
    laws = {"up": stats.norm(0.5), "wide": stats.norm(0, 2)}
    rows = quantab.power(
        {"a": mean, "b": lambda x: -mean(x)},
        null=NORMAL,
        against=laws,
        n=[4, 9],
        alternative={"a": "greater", "b": "less"},
    )
    assert list(rows) == ["test", "n", "against", "power", "std_error", "alternative", "critical"]
    assert rows.power[:4].tolist() == rows.power[4:].tolist()
    exact = [
        NORMAL.sf((NORMAL.isf(0.05) - law.mean() * n**0.5) / law.std())
        for n in (4, 9)
        for law in laws.values()
    ]
    assert_normal_sized((rows.power[:4] - exact) / rows.std_error[:4])


def test_two_samples_beside_a_built_in_test():
    tests = {"z": lambda x, y: mean(y) - mean(x), "t": "student_t"}
    z, t = quantab.power(tests, null=NORMAL, n=3, n2=6, shift=1.5).itertuples()
    exact = NORMAL.sf(NORMAL.isf(0.025) + np.array([-1.5, 1.5]) * 2**0.5).sum()
    assert abs(z.power - exact) < z_limit() * z.std_error
    assert t.power < z.power


def histogram(values):
    distinct, counts = np.unique(values, return_counts=True)
    return Histogram(distinct, distinct, counts)


def beyond(region, values):
    below = [np.sum(values < each) for each in region.below]
    return np.array(below + [np.sum(values > each) for each in region.above])


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
def test_the_standard_error_includes_the_critical_values(alternative):
    rng, found = np.random.default_rng(1), []
    for _ in range(400):
        region = Region.simulated(histogram(rng.normal(size=4000)), 0.05, alternative)
        found.append(region.power(beyond(region, rng.normal(2, size=4000)), 4000))
    power, error = np.transpose(found)
    assert power.std() > 1.5 * np.sqrt(0.25 / 4000)  # so the binomial error alone would fail
    assert abs(np.log(power.std() / np.sqrt(np.mean(error**2)))) < z_limit() / np.sqrt(2 * 400)


@pytest.mark.parametrize("backend", ["numpy", CPU])
def test_a_discrete_statistic_is_the_exact_sign_test(backend):
    # Eight or more of ten has chance 0.0547, so the test at 0.05 needs nine.
    job = {"n": 10, "shift": [0, 1], "alternative": "greater", "backend": backend}
    rows = quantab.power(signs, null=NORMAL, **job)
    assert_normal_sized((rows.power - stats.binom.sf(8, 10, NORMAL.cdf([0, 1]))) / rows.std_error)


def test_an_atom_just_over_the_level_is_seldom_rejected():
    rng = np.random.default_rng(1)
    regions = [
        Region.simulated(histogram(1.0 * (rng.random(10**4) < 0.0501)), 0.05, "greater")
        for _ in range(50)
    ]
    assert sum(each.above[0] < 1 for each in regions) <= 2  # 0.06 are expected; unguarded, 24


@pytest.mark.parametrize("sizes", [(5,), (12,), (60,), (3, 3), (4, 9), (12, 10)], ids=str)
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_rank_sums_reject_where_scipy_does(sizes, alternative):
    rng = np.random.default_rng(1)
    samples = [
        rng.normal(np.linspace(-1, 1, 400)[:, None] * (-1) ** k, size=(400, n))
        for k, n in enumerate(sizes)
    ]
    test = stats.wilcoxon if len(sizes) == 1 else stats.mannwhitneyu
    expected = test(*samples[::-1], alternative=alternative, axis=1).pvalue <= 0.05
    statistic, region, _ = LocationTests(sizes, alternative, 0.05, None, False).rule("wilcoxon")
    assert [beyond(region, each).sum() for each in statistic(*samples)] == expected.tolist()


@pytest.mark.parametrize(
    "job",
    [
        {"n": [6, 11], "shift": [0, 1], "outlier": -4, "errors": "cauchy"},
        {"n": 5, "n2": 8, "shift": 1},
        {"n": 12, "against": {"a": stats.lognorm(1), "b": stats.uniform(1)}, "kind": "weibull"},
    ],
    ids=["one", "two", "fit"],
)
def test_kernels_give_what_the_formulas_do(compiler, caplog, job):
    fused, plain = (quantab.power(backend=b, replicates=4000, **job) for b in ("native", "numpy"))
    assert not notices(caplog)
    assert (fused.power - plain.power).abs().max() < 1.5 / 4000  # one sample may lie on the edge


def test_a_small_study_builds_nothing(monkeypatch, caplog):
    monkeypatch.setattr("quantab.engine.fused.pilot.compiled_kernel", None)
    assert len(quantab.power(n=20, against=NORMAL)) == 7
    assert not notices(caplog)


def test_what_cannot_be_fused_sees_the_same_samples_with_one_notice(compiler, caplog):
    job = {"n": [4, 5], "shift": [0, 1], "replicates": 500, "backend": "native"}
    rows = quantab.power([mean, row_by_row], null=NORMAL, **job)
    np.testing.assert_allclose(rows.power[:4], rows.power[4:], atol=1.5 / 500)
    (notice,) = notices(caplog)
    assert notice.startswith("row_by_row runs uncompiled") and "fmean(row)" in notice


@pytest.mark.parametrize("fault", ["float32", "wrong code", "no compiler"])
def test_a_kernel_that_fails_is_not_used(compiler, caplog, monkeypatch, tmp_path, fault):
    if fault == "wrong code":
        monkeypatch.setitem(OPERATIONS, "subtract", Operation("{0} - 0.9f * {1}"))
    if fault == "no compiler":
        monkeypatch.setenv("CXX", str(tmp_path / "absent"))
        monkeypatch.setenv("QUANTAB_CACHE", str(tmp_path))
        build._built.cache_clear()
    job = {"null": stats.norm(1e7 if fault == "float32" else 0), "n": 5, "shift": 1}
    found, plain = (
        quantab.power(lambda x: mean(x) - x[:, 0] / 2, alternative="two-sided", backend=each, **job)
        for each in ("native", "numpy")
    )
    assert len(notices(caplog)) == 1
    pd.testing.assert_frame_equal(found, plain)


def test_latex_has_booktabs_rules_and_keeps_names_as_text():
    rows = pd.DataFrame(
        {"test": ["a_b", r"\hline"], "n": 5, "against": "5%", "power": 0.5, "std_error": 0.01}
    )
    assert quantab.power_latex(rows, 2).splitlines()[1:-1] == [
        r"\toprule",
        r"n & against & a\_b & \textbackslash{}hline \\",
        r"\midrule",
        r"5 & 5\% & 0.50 (0.01) & 0.50 (0.01) \\",
        r"\bottomrule",
    ]
    with pytest.raises(QuantabError, match="twice"):
        quantab.power_latex(pd.concat([rows, rows]))


def test_the_command_takes_functions_sizes_and_sides(cli, tmp_path):
    (file := tmp_path / "mine.py").write_text("def mean(x):\n    return x.mean(axis=1)\n")
    out = cli(
        f"power {file}:mean student_t --null norm --n 5,8 --shift 1 --replicates 500 "
        "--alternative less --alternative mean=greater --format latex"
    ).out
    sides = {"mean": "greater", "student_t": "less"}
    job = {"n": [5, 8], "shift": 1, "replicates": 500, "alternative": sides}
    assert out.strip() == quantab.power_latex(
        quantab.power([mean, "student_t"], null=NORMAL, **job)
    )


@pytest.mark.parametrize(
    ("tests", "options", "cause"),
    [
        (mean, {"null": None}, "needs a critical value"),
        ("student_t", {}, "null does not apply"),
        (lambda x: x.mean(), {}, "axis=1 missing"),
        (lambda x: mean(x) + np.nan, {}, "NaN"),
        ([lambda x: x[:, 0], lambda x: x[:, 1]], {}, "two tests are called"),
        (mean, {"alternative": {"man": "less"}}, "names 'man'"),
        (mean, {"against": NORMAL, "shift": 1}, "shift does not apply"),
        (mean, {"n2": [4, 5]}, "one for each n"),
        (mean, {"alpha": 1e-7}, "simulated critical value needs"),
    ],
)
def test_refusals(tests, options, cause):
    with pytest.raises(QuantabError, match=cause):
        quantab.power(tests, **{"n": 5, "null": NORMAL, "replicates": 100, **options})
