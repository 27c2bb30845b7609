"""A fused checkpoint outlives a change of the compiler, and not one of the function."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import generate, require_compiler

from quantab import QuantabWarning
from quantab.compiler import kernels
from quantab.engine.reducers import histograms

JOB = {"name": "mine", "null": stats.norm(), "n": 6, "replicates": 7000, "fused": True}
LONGER = JOB | {"replicates": 20_000}


@pytest.fixture(autouse=True)
def compiler():
    require_compiler()


def new_compiler(monkeypatch):
    monkeypatch.setattr(kernels, "_TEXT", kernels._TEXT + "\n")


def largest(x):
    return x.max(axis=1)


def signs(x):
    return (x > 0).mean(axis=1)


@pytest.mark.parametrize("function", [largest, signs])
def test_a_new_text_and_new_bins_lose_no_counts(function, simulated, monkeypatch):
    expected = generate(function, **LONGER)
    generate(function, out="out", **JOB)
    new_compiler(monkeypatch)
    monkeypatch.setattr(histograms, "signed_anchors", lambda *_: [0.25, 0, 1])
    monkeypatch.setattr(histograms, "ties_in", lambda pilot: None)
    simulated.clear()
    assert generate(function, out="out", **LONGER).equals(expected)
    assert sum(simulated) == 13_000


def test_a_new_docstring_loses_no_counts(simulated):
    def documented(x):
        """The largest."""
        return x.max(axis=1)

    generate(largest, out="out", **JOB)
    with pytest.warns(QuantabWarning, match="earlier version"):
        generate(documented, out="out", **LONGER)
    assert sum(simulated) == 20_000


def capped_if_a_file_says(x):
    cap = Path("cap").read_text()
    return np.minimum(x.max(axis=1), float(cap)) if cap else x.max(axis=1)


def capped(x):
    return np.minimum(x.max(axis=1), 9)


@pytest.mark.parametrize(
    ("after", "cap", "is_upgraded"),
    [(capped_if_a_file_says, "9", False), (capped_if_a_file_says, "4", True), (capped, "", True)],
    ids=["by the kernel", "by the witnesses", "by the fingerprint"],
)
def test_a_change_in_the_far_tail_is_seen(after, cap, is_upgraded, simulated, monkeypatch):
    Path("cap").write_text("")
    generate(capped_if_a_file_says, out="out", **JOB)
    Path("out/mine.parquet").unlink()
    Path("cap").write_text(cap)
    if is_upgraded:
        new_compiler(monkeypatch)
    with pytest.warns(QuantabWarning, match="another revision"):
        generate(after, out="out", **LONGER)
    assert sum(simulated) == 27_000
