"""Users' statistics in kernels: tables against closed forms, and when a kernel is not used."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import assert_normal_sized, generate, require_compiler

import quantab
from cpu_fallback.native import build
from quantab import QuantabError
from quantab.compiler.graph.operations import OPERATIONS, Operation
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from quantab.engine.jobs import Job
from quantab.engine.scheduling import pacing

JOB = {"name": "mine", "null": stats.norm(), "n": 6, "replicates": 20_000}


@pytest.fixture(autouse=True)
def compiler():
    require_compiler()


def largest(x):
    return x.max(axis=1)


def mean(x):
    return x.mean(axis=1)


def signs(x):
    return (x > 0).mean(axis=1)


def notices(caplog):
    return [each.getMessage() for each in caplog.records if "uncompiled" in each.getMessage()]


@pytest.mark.parametrize(
    ("function", "quantile"),
    [
        (largest, lambda p: stats.norm.ppf(p ** (1 / 6))),
        (lambda x: x.sum(axis=1) ** 2 / 6, stats.chi2(1).ppf),  # an infinite density at 0
        (lambda x: x[:, 0] / x[:, 1] - 50, stats.cauchy(-50).ppf),
        (lambda x: x[:, 0] ** 2 / (x[:, :3] ** 2).sum(axis=1), stats.beta(0.5, 1).ppf),
    ],
)
def test_every_row_agrees_with_a_closed_form(function, quantile):
    rows = generate(function, **JOB | {"replicates": 3e6, "fused": True})
    assert rows["p"].min() < 1e-4
    assert_normal_sized((rows["quantile"] - quantile(rows["p"])) / rows["std_error"])


@pytest.mark.parametrize("fused", [True, False])
def test_two_samples(fused):
    def variance_ratio(x, y):
        return x.var(axis=1, ddof=1) / y.var(axis=1, ddof=1)

    job = JOB | {"n": None, "n1": [5, 8], "n2": 4, "replicates": 1e5}
    rows = generate(variance_ratio, fused=fused, out="out", **job)
    truth = stats.f.ppf(rows["p"], rows["n1"] - 1, 3)
    assert_normal_sized((rows["quantile"] - truth) / rows["std_error"])
    law = quantab.null_distribution("mine", n1=8, n2=4, tables="out")
    assert law.ppf(0.9) == pytest.approx(rows.query("n1 == 8 and p == 0.9")["quantile"].item())


@pytest.mark.parametrize("function", [largest, signs])
def test_threads_chunks_and_resuming_change_nothing(function, monkeypatch):
    expected = generate(function, threads=1, fused=True, **JOB)
    generate(function, **JOB | {"replicates": 7001, "out": "out"})
    monkeypatch.setattr(pacing.Pace, "size", lambda self, job: 3001)
    assert generate(function, threads=3, out="out", **JOB).equals(expected)


def test_a_standard_error_is_met():
    rows = generate(largest, **JOB | {"replicates": None, "std_error": 2e-3, "fused": True})
    assert rows.query("0.6 <= p <= 0.975")["std_error"].max() <= 2e-3


@pytest.mark.parametrize("first", [None, False])
def test_a_checkpoint_carries_on_as_it_began(first, monkeypatch):
    generate(largest, **JOB | {"replicates": 7000, "out": "out", "fused": first})
    spans, count = [], Job.count
    monkeypatch.setattr(Job, "count", lambda *a: spans.append(a[3] - a[2]) or count(*a))
    rows = generate(largest, out="out", **JOB)
    assert sum(spans) == 13_000
    assert rows.equals(generate(largest, fused=first, **JOB))


def test_a_changed_constant_never_resumes_old_counts():
    Path("cap").write_text("9")

    def capped(x):
        return np.minimum(x.max(axis=1), float(Path("cap").read_text()))

    generate(capped, out="out", **JOB)
    Path("cap").write_text("8")  # which no pilot reaches
    with pytest.warns(quantab.QuantabWarning, match="another revision"):
        generate(capped, out="out", **JOB)


def test_what_cannot_be_fused_runs_with_one_notice(caplog):
    def spectral(x):
        return np.abs(np.fft.ifft(x)[:, 1])

    job = JOB | {"n": [5, 6]}
    assert generate(spectral, **job).equals(generate(spectral, fused=False, **job))
    (notice,) = notices(caplog)
    assert "numpy.fft.ifft" in notice and f"line {spectral.__code__.co_firstlineno + 1} " in notice
    with pytest.raises(QuantabError, match=r"cannot be compiled.*ifft"):
        generate(spectral, fused=True, **job)


def test_what_float32_would_lose_is_not_fused(caplog):
    rows = generate(mean, **JOB | {"null": stats.norm(1e6)})
    assert "float32" in notices(caplog)[0]
    truth = stats.norm(1e6, 6**-0.5).ppf(rows["p"])
    assert_normal_sized((rows["quantile"] - truth) / rows["std_error"])


@pytest.mark.parametrize("code", ["{0} / {1} + 0.01f", "lesser({0} / {1}, splat(1.3f))"])
def test_a_kernel_that_is_slightly_wrong_or_wrong_in_its_tail_is_not_trusted(code, monkeypatch):
    monkeypatch.setitem(OPERATIONS, "divide", Operation(code))
    with pytest.raises(QuantabError, match="differs from the function"):
        generate(mean, **JOB | {"fused": True, "replicates": 1e6})


def test_with_no_compiler_it_runs_unfused(caplog, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert len(generate(lambda x: x[:, 0] - x[:, 1] * x[:, 2], **JOB))
    assert "no C++ compiler" in notices(caplog)[0]


def test_sizes_share_a_build():
    def studentised_median(x):
        return np.sort(x, axis=1)[:, x.shape[1] // 2] / x.std(axis=1, ddof=1)

    assert (
        len({compiled_kernel([studentised_median], [n], Normal()).source for n in range(4, 60)})
        == 1
    )


def test_processes_build_at_once_and_a_damaged_build_is_made_again(monkeypatch):
    monkeypatch.setenv("QUANTAB_CACHE", "cache")
    script = """
from cpu_fallback.native import NativeBackend
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
print(NativeBackend().values(compiled_kernel([lambda x: x.sum(1)], [4], Normal()), 1, 0, 1).item())
"""

    def outputs(count):
        runs = [
            subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE)
            for _ in range(count)
        ]
        return [float(each.communicate()[0]) for each in runs]

    expected = Normal().draw(1, np.arange(1), 4).sum()
    np.testing.assert_allclose(outputs(3), expected, rtol=1e-4)
    (library,) = Path("cache/kernels").glob(f"*{build.HERE.suffix}")
    library.write_bytes(library.read_bytes()[:3000])
    np.testing.assert_allclose(outputs(1), expected, rtol=1e-4)


def test_special_functions_fuse_when_scipy_is_set_to_take_other_arrays(monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")
    script = """
from scipy import special, stats
from quantab.compiler.trace import trace
for f in special.log_ndtr, special.digamma, special.expit, lambda x: stats.gamma.cdf(x, 2):
    trace([lambda x: f(x).sum(axis=1)], [4])
"""
    subprocess.run([sys.executable, "-c", script], check=True)
