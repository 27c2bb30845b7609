"""Tables and checkpoints follow a user's function: every change, and nothing else."""

import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import generate

import quantab
from quantab import QuantabWarning
from quantab.engine import resuming
from quantab.model import statistic as custom
from quantab.store import checkpoints, versions
from quantab.store.fingerprint import fingerprint
from quantab.store.migrations import former_fingerprints

JOB = {
    "name": "mine",
    "null": stats.norm(),
    "n": 5,
    "replicates": 2000,
    "out": "out",
    "fused": False,
}
CAPPED = "@cache\ndef g(): return {}\ndef f(x): return x.mean(axis=1).clip(max=g())"


def defined(text):
    scope = {"__name__": "theirs"}
    exec(f"from functools import *\nimport numpy as np, types, dataclasses\n{text}", scope)
    return scope["f"]


def sizes(folder="out"):
    return set(quantab.load_table("mine", tables=folder).n)


@pytest.mark.parametrize(
    "text",
    [
        "@lru_cache\ndef g(): return K",
        "@singledispatch\ndef g(x): pass\n@g.register\ndef _(x: int): return K",
        "@np.vectorize\ndef g(x): return K",
        "g = np.frompyfunc(lambda x: K, 1, 1)",
        "g = types.SimpleNamespace(h=lambda: K)",
        "g = types.MappingProxyType({1: lambda: K})",
        "def g(): return g.k\ng.k = K",
        "h = K\ndef g(): return globals()['h']",
        "def a(): pass\ndef b(): return 0\ng = [a, b, (a, b)[K - 1]]",
        "class g:\n def __init__(self): self.k = K",
        "class G:\n __slots__ = ['k']\ng = G(); g.k = K",
        "class g:\n def h(self, k): pass\n i = partialmethod(h, K)",
        "@dataclasses.dataclass\nclass g:\n k: int = K",
        *(
            f"class g:\n @{wrapper}\n def h(self): return K"
            for wrapper in (
                *("staticmethod", "classmethod", "property", "cached_property"),
                *("cache", "singledispatchmethod", "staticmethod\n @cache"),
            )
        ),
    ],
)
def test_a_change_is_seen_through_any_wrapper(text):
    one, same, other = (
        fingerprint(defined(f"{text.replace('K', k)}\ndef f(x): return g(x)")) for k in "112"
    )
    assert one == same != other


def test_a_change_is_seen_in_a_module_imported_inside(tmp_path, monkeypatch):
    (tmp_path / "their_limits.py").write_text("low, high = 1, 2")
    monkeypatch.syspath_prepend(tmp_path)
    f = defined(
        "def g():\n import their_limits\n return their_limits.high\n"
        "def f():\n from their_limits import low\n return low + g()"
    )
    before = fingerprint(f)
    sys.modules["their_limits"].high = 3
    assert fingerprint(f) != before
    del sys.modules["their_limits"]


def test_an_unrelated_global_changes_nothing(simulated):
    for mean, replicates in ((1, 2000), (2, 3000)):
        generate(defined(f"mean = {mean}\n{CAPPED.format(9)}"), **JOB | {"replicates": replicates})
    assert sum(simulated) == 3000


@pytest.mark.parametrize(
    "text",
    [
        "memo = {}\ndef f(x): return x @ memo.setdefault(x.shape[1], np.ones(x.shape[1]))",
        "import quantab\ndef f(x): return x[:, 0] if len(x) else quantab.generate",
    ],
)
def test_running_a_function_does_not_change_it(text):
    f = defined(text)
    for n in (5, 6, 7):
        generate(f, **JOB | {"n": n})
    assert sizes() == {5, 6, 7}


@pytest.mark.parametrize("force", [False, True])
def test_a_changed_function_sets_each_old_table_aside(force):
    generate(defined(CAPPED.format(7)), **JOB | {"n": [5, 6], "replicates": 3000})
    for limit, n in ((8, 7), (9, 8)):
        with pytest.warns(QuantabWarning, match=r"earlier version.*mine-earlier"):
            generate(defined(CAPPED.format(limit)), **JOB | {"n": n, "force": force})
    assert sizes() == {8}
    assert sizes("out/.quantab/mine-earlier") == {5, 6}
    assert sizes("out/.quantab/mine-earlier-2") == {7}


def test_a_change_in_a_file_that_the_function_reads_is_not_mixed_in():
    f = defined("def f(x): return x[:, 0] + np.loadtxt('shift')")
    Path("shift").write_text("0")
    generate(f, **JOB)
    Path("shift").write_text("0.01")
    with pytest.warns(QuantabWarning, match="earlier version"):
        generate(f, **JOB | {"n": 6})
    generate(f, **JOB | {"n": 7})
    assert sizes() == {6, 7}


def test_the_first_fingerprint_is_that_of_release_1fbb7e4():
    """These digests came from the release itself."""
    assert former_fingerprints(stats.t(5), {"a": np.arange(3.0)}) == ["9071e5d11c1128a3"]
    if sys.version_info[:2] == (3, 11):  # the bytecode is part of it
        f = defined(f"mean = 3\n{CAPPED.format(5.0)}")
        assert former_fingerprints(f, stats.t(5)) == ["bb9fe2d4b500b8ba"]


def test_another_python_gives_another_fingerprint_and_loses_nothing(monkeypatch, simulated):
    generate(defined(CAPPED.format(8)), **JOB | {"n": [5, 6]})
    for module in (checkpoints, resuming, versions):
        monkeypatch.setattr(module, "PYTHON", "3.99")
    monkeypatch.setattr(custom, "fingerprint", lambda *things: fingerprint("3.99", *things))
    generate(defined(CAPPED.format(8)), **JOB | {"n": [5, 7]})
    assert sizes() == {5, 6, 7} and sum(simulated) == 6000
    with pytest.warns(QuantabWarning, match=r"another revision|earlier version"):
        generate(defined(CAPPED.format(0.5)), **JOB | {"n": 6})
    assert sizes() == {6} and sum(simulated) == 8000
