"""Runs the examples in the README, the docs and the docstrings. In an output, ... is any text.

A tutorial is followed from top to bottom in one folder. Where it says "Save this as `NAME`:", the
next block becomes that file.
"""

import doctest
import inspect
import re
import shlex
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats._lilliefors_critical_values import critical_values
from support import ROOT, assert_normal_sized, generate

import quantab

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = [page for page in PAGES if page.name.startswith("tutorial-")]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S))


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language) and page not in TUTORIALS]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def output_of(command, cli, with_notices):
    if command.startswith("quantab "):  # in this process, which is quicker
        command, _, file = command.partition(" > ")
        done = cli("", *shlex.split(command)[1:])
        assert done.status == 0 or with_notices  # a tutorial shows its errors
        if file:
            Path(file).write_text(done.out)
            return ""
        return done.err + done.out if with_notices else done.out
    command = command.replace("scripts/run", f"{shlex.quote(sys.executable)} -m quantab")
    return subprocess.run(command, shell=True, check=True, capture_output=True, text=True).stdout


def run_examples(text, **names):
    examples = doctest.DocTestParser().get_doctest(text, names, "the examples", None, None)
    results = doctest.DocTestRunner(optionflags=FLAGS).run(examples, clear_globs=False)
    assert results.attempted and not results.failed
    return examples.globs


def run_commands(text, cli):
    for example in re.split(r"^\$ ", text, flags=re.M)[1:]:
        command, _, shown = example.partition("\n")
        printed = output_of(command, cli, with_notices=shown.startswith("quantab: "))
        assert doctest.OutputChecker().check_output(shown, printed, FLAGS), f"{command}\n{printed}"


@pages_with("console")
def test_commands_print_what_is_shown(page, cli):
    run_commands(blocks(page, "console"), cli)


@pages_with("pycon")
def test_python_prints_what_is_shown(page, tmp_path):
    (tmp_path / "tables").symlink_to(ROOT / "tables")
    run_examples(blocks(page, "pycon"))


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_can_be_followed(page, cli):
    step = r"(?:Save this as `([\w.]+)`:\s+)?^```(\w+)\n(.*?)^```"
    names = {}
    for file, language, text in re.findall(step, page.read_text(), re.M | re.S):
        if file:
            Path(file).write_text(text)
        elif language == "console":
            run_commands(text, cli)
        elif language == "pycon":
            names = run_examples(text, **names)
    assert names
    for picture in re.findall(r"^!\[.*\]\((.*)\)", page.read_text(), re.M):
        assert Path(picture).exists(), f"the tutorial shows {picture}, but does not draw it"


def test_the_citation_names_this_version():
    assert f"\nversion: {quantab.__version__}\n" in (ROOT / "CITATION.cff").read_text()


FUNCTIONS = [name for name in quantab.__all__ if inspect.isfunction(getattr(quantab, name))]


@pytest.mark.parametrize("name", [*FUNCTIONS, "NullDistribution.pvalue", "Result.as_dict"])
def test_each_docstring_is_complete_and_its_example_runs(name):
    function = attrgetter(name)(quantab)
    text = inspect.getdoc(function)
    arguments = [each for each in inspect.signature(function).parameters if each != "self"]
    assert re.findall(r"^    \**(\w+): ", text.partition("Returns:")[0], re.M) == arguments
    assert "Returns:" in text and ("Raises:" in text or not arguments)
    run_examples(text)


def test_the_documented_lilliefors_meets_statsmodels_table():
    names = run_examples(blocks(ROOT / "docs/own-statistic.md", "pycon"))
    rows = generate(names["lilliefors"], name="d", null=stats.norm(), n=[5, 10, 20], replicates=2e5)
    percentiles = [1, 5, 10, 25, 50, 75, 90, 92.5, 95, 97.5, 99, 99.5, 99.7, 99.9]
    assert set(rows.n) == {5, 10, 20}
    for n, ours in rows.groupby("n"):
        theirs = dict(zip(percentiles, critical_values["normal"][n], strict=True))
        at = ours[ours.p.isin([0.05, 0.5, 0.9, 0.95, 0.99])]
        expected = [theirs[round(100 * p)] for p in at.p]
        assert_normal_sized((at["quantile"] - expected) / (at.std_error * np.sqrt(1 + 2e5 / 1e7)))


@pytest.mark.parametrize("page", [*PAGES, ROOT / "published/README.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in ["-".join(re.findall(r"[\w-]+", each.lower())) for each in headings]
