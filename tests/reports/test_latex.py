"""pdflatex compiles what `format_table` writes."""

import shutil
import string
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import quantab
from quantab.reports.formats import latex

pytestmark = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")

# The smallest installations of TeX lack booktabs.
PREAMBLE = r"""\documentclass{article}
\IfFileExists{booktabs.sty}{\usepackage{booktabs}}{
  \let\toprule\hline \let\midrule\hline \let\bottomrule\hline \def\cmidrule(lr){\cline}}
\tracinglostchars=3
"""


def compiled(*tables):
    body = "\n\n".join(tables)
    Path("a.tex").write_text(rf"{PREAMBLE}\begin{{document}}{body}\end{{document}}", "utf-8")
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    return subprocess.run(command, capture_output=True, text=True, errors="replace")


def study(tests):
    rows = pd.MultiIndex.from_product([tests, tests[:2]], names=["test", "a_law"])
    return rows.to_frame(index=False).assign(power=0.5, std_error=0.01)


def test_every_kind_of_table_and_any_label_compiles():
    awkward = study([*string.punctuation, *latex._MATHEMATICS, "[1]", "é ± 1°", "x²₁", "x̄β̂²"])
    quantiles = quantab.load_table("m_location").query("n in [5, 6]")
    discrete = quantab.load_table("block_design").query("treatments == 2 and blocks == 3")
    estimators = pd.DataFrame({"statistic": "s_n", "n": [5, 9], "measure": "bias", "value": -0.1})
    estimators = estimators.assign(std_error=[0.01, float("inf")], replicates=100, failures=1200)
    run = compiled(
        quantab.power_latex(awkward),
        quantab.format_table(awkward, "latex", down="test", across="a_law"),
        quantab.format_table(awkward, "latex", across=["test", "a_law"]),
        quantab.format_table(quantiles, "latex", across=["psi", "n", "p"], errors=True),
        quantab.format_table(discrete, "latex", p=[0.05, 0.95]),
        quantab.format_table(estimators, "latex", errors=True),
    )
    assert run.returncode == 0, run.stdout


@pytest.mark.parametrize(("label", "is_valid"), [(r"$\hat\rho_1$", True), (r"\nonsense", False)])
def test_labels_that_are_latex_reach_it_as_they_are(label, is_valid):
    rows = study([label, "b"]).rename(columns={"a_law": "law"})
    run = compiled(quantab.format_table(rows, "latex", escape=False))
    assert (run.returncode == 0) == is_valid, run.stdout
