"""Several cards, some of them unusable, and users' functions that stay unfused."""

from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from ptx_on_cpu.workstation import Card
from scipy import stats
from support import generate

from gpu_sim.cuda.launcher import cuda_backends
from gpu_sim.kernel import BackendError
from quantab import QuantabError

JOB = {"n": 5, "replicates": 4000, "backend": "auto"}
OWN = JOB | {"name": "largest", "null": stats.norm()}


@pytest.fixture(autouse=True)
def cards(two_cards):
    two_cards.plug_in(3)
    return two_cards


def test_a_card_that_is_left_out_is_never_opened(cards):
    generate("student_t", devices=[1], **JOB)
    assert cards.opened == {1}


def test_the_callers_own_device_is_left_as_it_was(cards):
    cards.open(2)
    generate("student_t", devices=[1], **JOB)
    assert cards.current == 2


@pytest.mark.parametrize(
    ("fault", "cause"),
    [({"status": 46}, "busy"), ({"architecture": 35}, "sm_35"), ({"memory": 0}, "out of memory")],
)
def test_an_unusable_card_is_named_and_passed_over(cards, caplog, fault, cause):
    cards.cards[0] = Card(**fault)
    assert set(generate("student_t", **JOB).backend) == {"cuda"}
    assert 0 not in {launch.card for launch in cards.launches}
    assert "passing over a GPU: cuda GPU 0 (Imaginary 0)" in caplog.text and cause in caplog.text
    with pytest.raises(QuantabError, match=f"GPU 0 .*{cause}"):
        generate("student_t", devices=[0, 1], **JOB)
    cards.plug_in(3)
    cards.cards = [Card(**fault)] * 3
    with pytest.raises(QuantabError, match=f"GPU 0 .*GPU 1 .*GPU 2 .*{cause}"):
        generate("student_t", **JOB | {"backend": "cuda"})
    assert "cuda" not in set(generate("student_t", **JOB).backend)


@pytest.mark.parametrize(("major", "driver"), [(12, 525), (13, 580)])
def test_advice_names_the_extra_that_is_installed(cards, monkeypatch, major, driver):
    def version(name):
        if name != f"cupy-cuda{major}x":
            raise metadata.PackageNotFoundError(name)
        return "14.3.0"

    def fail():
        raise RuntimeError

    monkeypatch.setattr("cupy.cuda.nvrtc.getVersion", fail)
    monkeypatch.setattr(metadata, "version", version)
    with pytest.raises(BackendError, match=rf"no NVRTC.*\[cuda{major}\]"):
        cuda_backends()
    cards.status, cards.driver = 35, 11040
    with pytest.raises(BackendError, match=f"update it to {driver}"):
        cuda_backends()


def for_numpy(x):
    return np.array([max(row) for row in np.asarray(x).tolist()])


def for_cupy(x):
    return x.max(axis=1) if x.device.id >= 0 else None


def for_either(x):
    return x.max(axis=1)


@pytest.mark.parametrize("fused", [None, False])
def test_an_unfused_function_runs_on_the_cpu(cards, caplog, fused):
    rows = generate(for_numpy, fused=fused, **OWN)
    assert "cuda" not in set(rows.backend) and not cards.launches
    assert "largest runs on the CPU wherever" in caplog.text


def test_only_the_sizes_that_are_unfused_leave_the_gpu():
    def largest(x):
        return for_numpy(x) if x.shape[1] == 6 else x.max(axis=1)

    rows = generate(largest, **OWN | {"n": [5, 6]})
    assert ((rows.backend == "cuda") == (rows.n == 5)).all() and set(rows.n) == {5, 6}


def test_a_function_written_for_cupy_stays_on_the_gpu(caplog):
    rows = generate(for_cupy, **OWN)
    assert set(rows.backend) == {"cuda"} and "runs on the CPU" not in caplog.text
    assert rows["quantile"].equals(generate(for_numpy, **OWN)["quantile"])


def test_a_function_that_fails_everywhere_fails_as_on_the_cpu():
    def broken(x):
        raise KeyError("on the CPU" if isinstance(x, np.ndarray) else "on the GPU")

    with pytest.raises(KeyError, match="on the CPU"):
        generate(broken, **OWN)


@pytest.mark.parametrize("began_on", ["cuda", "auto"])
def test_an_unfused_checkpoint_carries_on_where_it_began(caplog, began_on):
    first = generate(for_either, out="out", fused=False, **OWN | {"backend": began_on})
    longer = generate(for_either, out="out", **OWN | {"replicates": 8000})
    assert set(longer.backend) == set(first.backend) and "afresh" not in caplog.text
    assert len(list(Path("out/.quantab").glob("*.checkpoint"))) == 1
