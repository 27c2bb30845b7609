"""quantab generate FILE.py:FUNCTION --null LAW"""

import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import quantab
from quantab.cli.laws import law_from

SIGNS = "def signs(x):\n    return (x > 0).sum(axis=1)\n"


@pytest.fixture(autouse=True)
def own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@given(st.floats(0.1, 50), st.floats(-1e6, 1e6))
def test_a_law_is_read_as_python_would(df, loc):
    assert law_from(f" t({df!r}, loc={loc!r})").ppf(0.9) == stats.t(df, loc=loc).ppf(0.9)


@pytest.mark.parametrize(
    "text",
    [
        "t(open('made', 'w'))",
        "t(2+3)",
        "t('5')",
        "t(True)",
        "t(-1)",
        "t(5",
        "t(**{})",
        "",
        "t(5).a",
    ],
)
def test_other_text_is_no_law(text):
    with pytest.raises(quantab.QuantabError):
        law_from(text)
    assert not Path("made").exists()


def test_a_sign_count_is_shown_with_its_levels_and_plotted(cli):
    Path("mine.py").write_text(SIGNS + "if __name__ == '__main__':\n    raise SystemExit\n")
    assert cli("generate mine.py:signs --null t(5) --n 4,10 --replicates 2e5 --out o").status == 0
    shown = cli("show signs --tables o --p 0.06,0.94,0.995 --format csv --errors").out
    small, row = (each for _, each in pd.read_csv(io.StringIO(shown)).iterrows())
    assert row[["0.06", "0.94", "0.995"]].tolist() == [2, 8, 10]
    assert small[["0.06", "0.995"]].isna().all()
    for p, exact in {"0.06": 56 / 1024, "0.94": 56 / 1024, "0.995": 1 / 1024}.items():
        assert abs(row[f"{p} attained"] - exact) < 4.5 * row[f"{p} std_error"] < 0.003
    assert "8.000 (0.05" in cli("show signs --tables o").out
    assert cli("plot critical signs --tables o").status == 0


def test_a_built_in_statistic_takes_another_law(cli):
    line = "generate student_t --null norm(scale=3) --name wide --n 10 --replicates 1e5 --out o"
    assert cli(line).status == 0
    row = quantab.load_table("wide", "o").query("p == 0.975").iloc[0]
    assert abs(row["quantile"] - stats.t.ppf(0.975, 9)) < 4.5 * row["std_error"]


def test_a_file_imports_its_neighbour_and_resumes_in_another_process(cli):
    Path("code").mkdir()
    Path("code/beside.py").write_text("def centre(x):\n    return x.mean(axis=1)\n")
    Path("code/mine.py").write_text(
        "from beside import centre\ndef shift(x, y):\n    return centre(x) - centre(y)\n"
    )
    line = "generate code/mine.py:shift --null norm --n1 2 --n2 2 --no-fused --out o --replicates"
    assert cli(line, "1e4").status == 0
    command = [sys.executable, "-m", "quantab", *line.split(), "1e5"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "warning" not in done.stderr  # as there would be if a file were set aside
    assert "afresh" not in done.stderr
    assert len(list(Path("o").rglob("*.checkpoint"))) == 1
    law = quantab.null_distribution("shift", tables="o", n1=2, n2=2)
    assert law.ppf(0.975) == pytest.approx(1.96, abs=0.04)


@pytest.mark.parametrize(
    ("source", "words", "cause"),
    [
        ("\ndef f(x:\n", "mine.py:f --null norm", "mine.py, line 2: SyntaxError"),
        ("\nimport absent\n", "mine.py:f --null norm", "mine.py, line 2: ModuleNotFoundError"),
        ("raise SystemExit(0)", "mine.py:f --null norm", "mine.py, line 1: SystemExit"),
        ("def f(x):\n  return x.mean(axis=5)", "mine.py:f --null norm", "line 2: AxisError"),
        ("def f(x):\n  return y", "mine.py:f --null norm --fused", "line 2 of mine.py"),
        ("def f(x, y):\n  return x", "mine.py:f --null norm", "--n1 and --n2"),
        (SIGNS, "mine.py:signs --null norm --n1 4 --n2 4", "line 1: signs cannot take two"),
        (SIGNS, "mine.py:f --null norm", "has no function 'f': it has signs"),
        (SIGNS, "mine.py --null norm", "FILE.py:FUNCTION"),
        (SIGNS, "absent.py:f --null norm", "cannot read absent.py"),
        (SIGNS, "mine.py:signs", "needs --null"),
        (SIGNS, "mine.py:signs robust_ta --null norm", "alone"),
        (SIGNS, "--null norm", "need a statistic"),
    ],
)
def test_mistakes_get_one_line(cli, source, words, cause):
    Path("mine.py").write_text(source)
    done = cli(f"generate {words}" + ("" if "--n1" in words else " --n 5"))
    assert (done.status, done.out) == (2, "")
    assert cause in done.err.splitlines()[-1]
    assert "Traceback" not in done.err


def test_the_normal_law_may_be_called_normal():
    assert law_from("normal(1, 2)").ppf(0.9) == stats.norm(1, 2).ppf(0.9)
