"""The calls that each release documented still give the answers that were recorded from it."""

import json
import re

import pandas as pd
import pytest
from support import ROOT

import quantab

FOLDER = ROOT / "tests" / "fixtures" / "release-1fbb7e4"
RELEASES = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(FOLDER.parent.glob("release-*/interface.json"))
}
DATA = pd.read_csv(FOLDER / "data.csv")

COMMON = "statistic pvalue pvalue_is_bound pvalue_std_error pvalue_source n"
OF_M_TESTS = f"{COMMON} estimate scale hypothesis_is_far alternative"
LAYOUT = {"value": "a", "block": "site", "treatment": "dose", "control": "none"}
FIELDS = [
    (lambda: quantab.robust_ttest(DATA.a), f"{COMMON} estimate scale alternative"),
    (lambda: quantab.gumbel_test(DATA.a, kind="min"), f"{COMMON} location scale"),
    (lambda: quantab.gumbel_test(DATA.a, kind="weibull"), f"{COMMON} shape scale"),
    (lambda: quantab.m_test(DATA.a), OF_M_TESTS),
    (lambda: quantab.m_test_two_sample(DATA.a, DATA.b), OF_M_TESTS),
    (lambda: quantab.m_test_slope(DATA.a, DATA.b, method="asymptotic"), OF_M_TESTS),
    (
        lambda: quantab.block_test(DATA, **LAYOUT),
        f"{COMMON} expected treatments blocks alternative",
    ),
]


def as_shipped(command):
    """T_B's table has been made again, more precisely. These are the rows that were released."""
    uses_tb = re.match("robust-t(?!.*--statistic ta)|show robust_tb", command)
    return ["--tables", FOLDER.with_name("release-6406b58") / "shipped"] if uses_tb else []


def recorded(part):
    """Parametrises a test by each entry in that part of each release's record."""
    cases = [
        pytest.param(key, value, id=f"{name} {key}")
        for name, release in RELEASES.items()
        for key, value in release.get(part, {}).items()
    ]
    return pytest.mark.parametrize(("key", "released"), cases)


def assert_same(found, released):
    if isinstance(released, list):
        for ours, theirs in zip(found, released, strict=True):
            assert_same(ours, theirs)
    elif isinstance(released, dict):
        for key in released:
            assert_same(found[key], released[key])
    else:
        assert found == (pytest.approx(released, 1e-7) if type(released) is float else released)


@pytest.mark.parametrize(("run", "names"), FIELDS)
def test_the_fields_of_results(run, names):
    result = run()
    assert all(type(getattr(result, name)) in (float, int, bool, str) for name in names.split())
    assert tuple(result) == (result.statistic, result.pvalue)


def test_the_methods():
    law = quantab.null_distribution("robust_tb", n=9)
    assert law.cdf(x=law.ppf(p=0.9)) == pytest.approx(law.sf(x=law.isf(p=0.9)))
    assert isinstance(law.source, str)
    for result in (quantab.robust_ttest(DATA.a), quantab.m_test(DATA.a)):
        assert result.confidence_interval(confidence_level=0.95)._fields == ("low", "high")
    assert 0.05 < quantab.m_test(DATA.a).asymptotic_power(effect=1, alpha=0.05) <= 1


def test_the_columns_of_power():
    job = {"n": 5, "replicates": 100}
    columns = list(quantab.power("m_huber", shift=1, **job))
    assert columns[:4] == ["test", "shift", "power", "std_error"]


@recorded("reports")
def test_the_json_keys_and_their_answers(key, released, cli):
    papers = " --equal-var" * ("--second" in key or "--x" in key)  # it was the default
    found = json.loads(
        cli(f"test {key}{papers} --column a --json", FOLDER / "data.csv", *as_shipped(key)).out
    )
    for name, answer in released.items():
        if name in ("test", "hypothesis", "pvalue_source"):  # prose, for people
            assert isinstance(found[name], str)
        else:
            assert_same(found[name], answer)


@recorded("printed")
def test_the_tables_that_are_printed(key, released, cli):
    printed = cli(key, *as_shipped(key)).out
    # The CSV of a power study has gained two columns, at the end.
    assert re.sub(",(alternative,critical|two-sided,own)$", "", printed, flags=re.M) == released
