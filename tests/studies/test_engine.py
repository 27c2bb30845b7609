"""Power is a question for the engine, and so has its checkpoints, goals, devices and kernels."""

import numpy as np
import pytest
from scipy import signal, stats
from support import assert_normal_sized, require_compiler

import quantab
from cpu_fallback.native import NativeBackend
from quantab import QuantabError, QuantabWarning
from quantab.engine.fused.trust import PILOT
from quantab.engine.jobs import Job


def z(x):
    return np.asarray(x).mean(axis=1) * np.sqrt(x.shape[1])


def filtered(x):
    return signal.lfilter([1], [1, -0.5], x, axis=1)[:, -1]


def ranked(x):
    return (stats.rankdata(abs(x), axis=1) * (x > 0)).sum(axis=1)


def untraceable(x):
    return np.array([row.mean() for row in x.tolist() and x])


STUDY = {"n": 9, "shift": [0, 0.5], "null": stats.norm(), "alternative": "greater"}
TRUTH = stats.norm.sf(stats.norm.isf(0.05) - np.array([0, 1.5]))


@pytest.fixture(autouse=True)
def compiler():
    require_compiler()


def test_it_fuses_what_generate_does_and_sends_back_only_pilots(monkeypatch):
    sent, values = [], NativeBackend.values
    monkeypatch.setattr(NativeBackend, "values", lambda *a: sent.append(a[4]) or values(*a))
    tests, job = [z, filtered, ranked], STUDY | {"replicates": 50_000}
    rows = quantab.power(tests, fused=True, backend="native", **job)
    assert sent == [PILOT] * 3
    assert_normal_sized((rows.power[:2] - TRUTH) / rows.std_error[:2])
    in_numpy = quantab.power(tests, fused=False, **job)
    assert rows.power.tolist() == pytest.approx(in_numpy.power.tolist(), abs=2e-4)


def test_one_test_that_cannot_be_fused_leaves_the_others_fused(caplog):
    tests = {"z": z, "slow": untraceable, "t": "student_t"}
    rows = quantab.power(tests, backend="native", replicates=1000, **STUDY)
    assert "slow runs uncompiled" in caplog.text and "like" not in caplog.text
    assert rows.power[:2].tolist() == pytest.approx(rows.power[2:4].tolist(), abs=0.0021)
    with pytest.raises(QuantabError, match="slow cannot be compiled"):
        quantab.power(tests, fused=True, **STUDY)


@pytest.mark.parametrize("fused", [False, True])
def test_a_stopped_study_carries_on(fused, simulated, monkeypatch):
    job = STUDY | {"replicates": 30_000, "fused": fused, "threads": 1}
    expected, count = quantab.power(z, **job), Job.count

    def stopping(job, *rest):
        if job.recipe.setting.get("case") == "0.5":
            raise KeyboardInterrupt
        return count(job, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Job, "count", stopping)
        quantab.power(z, out="out", **job)
    simulated.clear()
    assert quantab.power(z, out="out", **job).equals(expected) and sum(simulated) == 30_000
    other = job | {"null": stats.laplace()}
    assert quantab.power(z, out="out", **other).equals(quantab.power(z, **other))


def test_it_runs_to_a_standard_error_or_says_that_it_did_not():
    rows = quantab.power(z, std_error=0.001, **STUDY)
    assert 0.0008 < rows.std_error.max() <= 0.001
    assert_normal_sized((rows.power - TRUTH) / rows.std_error)
    with pytest.warns(QuantabWarning, match="cap of 20,000"):
        quantab.power(z, std_error=0.001, replicates=20_000, **STUDY)


def test_it_runs_on_a_cluster(client):
    job = STUDY | {"backend": "native"}
    assert quantab.power(z, scheduler=client, **job).equals(quantab.power(z, **job))


def test_an_option_that_a_test_names_is_an_index():
    rows = quantab.power(lambda x, out: x[:, out:].mean(axis=1), out=[1, 4], **STUDY)
    assert set(rows["out"]) == {1, 4}
