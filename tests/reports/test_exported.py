"""Exported files, run by Python with no packages and by R, against quantab itself."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import generate, require

import quantab
from quantab.store import table

LEVELS = [0.0013, 0.0137, 0.05, 0.333, 0.5, 0.9123, 0.9876]
JOB = {"name": "mine", "null": stats.norm(), "out": "out", "replicates": 1e5}
AWKWARD = "\"'\\\n\r\0 \N{GREEK SMALL LETTER CHI} \U0001f600 `{0}` #"


def in_python(text, expression):
    Path("law.py").write_text(f"{text}\nimport json; print(json.dumps({expression}))")
    return subprocess.run([sys.executable, "-I", "-S", "law.py"], capture_output=True, text=True)


def in_r(text, expression):
    require(shutil.which("Rscript"), "R")
    Path("law.R").write_text(f"{text}\ncat('[', paste({expression}, collapse = ','), ']')")
    return subprocess.run(["Rscript", "--vanilla", "law.R"], capture_output=True, text=True)


class Exported:
    def __init__(self, cli, language, options):
        done = cli(f"export {options} --format {language}")
        assert not done.status
        self.language, self.text = language, done.out

    def run(self, calls):
        """Each is a function's name, a number and the indices."""
        infinity = {"python": "math.inf", "r": "Inf"}[self.language]

        def text(name, x, indices):
            given = (
                f"{k}={infinity if v == np.inf else json.dumps(v)}" for k, v in indices.items()
            )
            return f"{name}({', '.join([repr(float(x)), *given])})"

        listed = ",\n".join(text(*each) for each in calls)
        if self.language == "r":
            return in_r(self.text, f"c({listed})")
        return in_python(self.text, f"[{listed}]")

    def assert_agrees(self, law_at, settings):
        """Within the Monte Carlo error, or 1e-4 of the interquartile range."""
        calls, expected, allowed = [], [], []
        for setting in settings:
            law = law_at(**setting)
            for p in LEVELS:
                x, rise = law.ppf(p), np.ptp(law.ppf([p * 0.99, p + (1 - p) / 100]))
                in_x = 1e-4 * np.ptp(law.ppf([0.25, 0.75]))
                in_p = law.pvalue(x, "less", details=True).std_error
                calls += [
                    (f, at, setting)
                    for f, at in [("ppf", p), ("isf", 1 - p), ("cdf", x), ("sf", x)]
                ]
                expected += [x, law.isf(1 - p), law.cdf(x), law.sf(x)]
                allowed += [in_x + in_p * rise * 100] * 2 + [in_p + 1e-4 * min(p, 1 - p)] * 2
        done = self.run(calls)
        assert not done.stderr
        assert (np.abs(np.subtract(json.loads(done.stdout), expected)) <= allowed).all()


@pytest.fixture(params=["python", "r"])
def export(request, cli):
    return partial(Exported, cli, request.param)


def test_tables_and_surfaces(export):
    def student(x, side):
        t = x.mean(axis=1) / x.std(axis=1, ddof=1) * np.sqrt(x.shape[1])
        return t if side == "both" else np.abs(t) + 1e3

    generate(student, **JOB, n=[11, 15, 20, 31, 50, 100, 400], side=["both", "folded"])
    file = export("mine --tables out")
    settings = [
        {"n": n, "side": side} for n in (11, 17, 1000, np.inf) for side in ("both", "folded")
    ]
    file.assert_agrees(partial(quantab.null_distribution, "mine", tables="out"), settings)
    assert "only a bound" in file.run([("sf", 99, settings[0])]).stderr
    assert "levels run from" in file.run([("ppf", 1e-5, settings[0])]).stderr
    assert "no table or surface" in file.run([("sf", 1, {"n": 5, "side": "both"})]).stderr
    assert "side" in file.run([("sf", 1, {"n": 11})]).stderr


def test_surfaces_along_another_index_and_along_two(export):
    def shifted(x, c):
        return x[:, 0] + c * (1 + c / x.shape[1])

    grid = {"n": [2, 3, 4, 5, 20, 40], "c": [-1, -0.5, 0, 0.5, 1]}
    generate(shifted, **JOB, **grid, fused=False)
    file = export("mine --tables out")
    settings = [{"n": n, "c": c} for n in (20, 15, np.inf) for c in (-0.7, 0.23)]
    file.assert_agrees(partial(quantab.null_distribution, "mine", tables="out"), settings)
    for outside in ({"n": 15, "c": 1.1}, {"n": 1, "c": 0.23}):
        assert "no table or surface" in file.run([("sf", 1, outside)]).stderr


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("robust_tb", [{"n": n} for n in (4, 100, 141, 203)]),
        ("robust_ta", [{"n": 4}, {"n": 50}]),
        ("gumbel_t2", [{"n": 5}, {"n": 777}]),
        ("block_design", [{"treatments": 2, "blocks": 3, "n": 3}]),
    ],
)
def test_built_in_tables(export, name, settings):
    export(name).assert_agrees(partial(quantab.null_distribution, name), settings)


def test_atoms_beside_a_continuous_part(export):
    generate(lambda x: np.clip(x[:, 0], -1, 0.5) + 3 * (x[:, 1] > 2), **JOB, n=2, fused=False)
    law_at = partial(quantab.null_distribution, "mine", tables="out")
    export("mine --tables out").assert_agrees(law_at, [{"n": 2}])


def test_infinite_and_typed_atoms(export):
    def log_odds(x):
        successes = (x > 0).sum(axis=1)
        return np.log(successes / (4 - successes))

    generate(log_odds, **JOB, n=4, fused=False)
    calls = [("cdf", 1.0986), ("sf", -1.099), ("cdf", 1.098), ("cdf", -1e9), ("ppf", 0.1)]
    done = export("mine --tables out").run([(*each, {"n": 4}) for each in calls])
    expected = [15 / 16, 11 / 16, 11 / 16, 1 / 16, -np.log(3)]  # from the binomial law
    assert json.loads(done.stdout) == pytest.approx(expected, abs=4 * 0.5 / 1e5**0.5)


@pytest.mark.parametrize(
    "null",
    [
        "functools.partial(<function draw>, data=array([52341.75, 52342.75]))",
        "FromFile(pay=52341.75)",
        "norm(); norm(loc=[52341.75])",
    ],
)
def test_nothing_private_is_copied_from_an_older_table(cli, null):
    generate(lambda x: x[:, 0], **JOB, n=2, fused=False)
    assert "norm()" in cli("export mine --tables out").out
    assert "--keep-source" in cli("export mine --tables out --source").err
    old = replace(
        table.read(file := Path("out/mine.parquet")),
        definition="student_t, with samples from norm(loc=[52341.75, 2.0])",
        about={"null": null, "call": "quantab generate private/f.py:f", "source": "# private"},
    )
    table.write(file, old)
    text = cli("export mine --tables out").out
    assert "52341.75" not in text and "private" not in text
    assert "# private" in cli("export mine --tables out --source").out


def test_a_users_text_stays_text(export):
    def first(x, word):  # """; stop("run") \
        return x[:, 0]

    generate(first, **JOB, n=2, word=AWKWARD, fused=False, keep_source=True)
    file = export("mine --tables out --source")
    assert file.text.isascii() and not file.run([("cdf", 0, {"n": 2})]).stderr
    if file.language == "r":
        done, expected = (
            in_r(file.text, "utf8ToInt(DEFAULTS$word)"),
            AWKWARD.replace("\0", "\ufffd"),
        )
    else:
        done, expected = in_python(file.text, "[*map(ord, DEFAULTS['word'])]"), AWKWARD
    assert json.loads(done.stdout) == [*map(ord, expected)]


def test_a_remainder_is_answered_only_if_a_check_vouches_for_it(export):
    job = JOB | {"n": [11, 15, 21, 31, 51], "fused": False}
    generate(lambda x: x[:, 0], **job)
    law_at = partial(quantab.null_distribution, "mine", tables="out")
    export("mine --tables out").assert_agrees(law_at, [{"n": 12}, {"n": 14}])
    generate(lambda x: x[:, 0] + 1 / 10 * (x.shape[1] % 2), **job | {"name": "jumps"})
    file = export("jumps --tables out")
    assert not file.run([("cdf", 0, {"n": 35})]).stderr
    done = file.run([("cdf", 0, {"n": 12})])
    assert done.returncode and "no simulated size vouches for 12" in done.stderr


def test_an_index_may_be_called_x(export):
    generate(lambda sample, x: sample[:, 0] + x, **JOB, n=1, x=[10, 20], fused=False)
    law_at = partial(quantab.null_distribution, "mine", tables="out")
    export("mine --tables out").assert_agrees(law_at, [{"n": 1, "x": 10}, {"n": 1, "x": 20}])


def test_a_table_of_one_size_reports_on_the_index_that_varies(cli):
    options = {"null": stats.gamma, "n": 1, "replicates": 2000, "fused": False, "out": "out"}
    quantab.generate(lambda x: x[:, 0], name="mine", a=[1, 2, 3], **options)
    notices = cli("export mine --tables out").err
    assert "Only the tabulated values of a" in notices
    assert "sizes" not in notices
