"""Whole runs on imaginary cards, through the real launcher and the real CuPy."""

import sys
import time
from pathlib import Path

import numpy as np
import pytest
from ptx_on_cpu.workstation import BLOCKS_EACH, MULTIPROCESSORS
from scipy import stats
from support import generate, kernel_of

import quantab
from cpu_fallback.backend import NumpyBackend
from gpu_sim.cuda import launcher
from gpu_sim.cuda.launcher import cuda_backends
from quantab import QuantabError
from quantab.engine.scheduling import pools

JOB = {"n": 5, "replicates": 50_000}
OWN = JOB | {"name": "mine", "null": stats.norm(), "fused": True}
WAVE = MULTIPROCESSORS * BLOCKS_EACH * 64

pytestmark = pytest.mark.usefixtures("two_cards")


def cards_used(workstation):
    used = {launch.card for launch in workstation.launches}
    workstation.launches.clear()
    return used


def assert_alike(rows, others):
    assert (abs(rows["quantile"] - others["quantile"]) <= 0.2 * others.std_error + 1e-9).all()


def first(x):
    return 1.5 * x[:, 0]


def test_counts_stay_on_the_device_between_launches(two_cards):
    kernel, span = kernel_of("m_location", n=4, psi="tukey"), (2**32 - 1500, 2**32 + 4507)
    found, expected = (
        each.count(kernel, 7, *span) for each in (cuda_backends()[0], NumpyBackend())
    )
    assert len(two_cards.launches) > 1 and two_cards.bytes_to_host < 1.1 * found.nbytes
    assert found.sum() == 6007
    assert found[0] == expected[0] > 0  # the atom, gathered from the spare cells
    assert np.abs(np.cumsum(found - expected)).max() <= 3


def test_launches_are_short_but_never_less_than_a_wave(two_cards, monkeypatch):
    aim = launcher.SECONDS_PER_LAUNCH
    assert launcher._next_size(10**6, 10 * aim, 1000) == 10**5
    assert launcher._next_size(10**6, aim / 50, 1000) == 5 * 10**7
    assert launcher._next_size(2**30, 0, 1000) < 2**32
    monkeypatch.setattr(launcher, "SECONDS_PER_LAUNCH", 1e-9)  # which even one thread exceeds
    cuda_backends()[0].count(kernel_of("student_t", n=5), 1, 0, 3 * WAVE + 64)
    assert [launch.threads for launch in two_cards.launches] == [WAVE, WAVE, WAVE + 64]


def test_two_cards_give_one_cards_table(two_cards):
    both = generate("student_t", backend="auto", **JOB)
    assert cards_used(two_cards) == {0, 1} and set(both.backend) == {"cuda"}
    assert generate("student_t", backend="auto", devices=[1], **JOB).equals(both)
    assert cards_used(two_cards) == {1}
    assert_alike(both, generate("student_t", **JOB))


def test_a_grid_is_shared_between_the_cards(two_cards):
    def ends(x, y, c):
        return {"most": x.max(axis=(1, 2)) + c, "least": y.min(axis=1)}

    job = OWN | {"null": [stats.multivariate_t([0, 1], df=5), stats.expon()], "c": [0.5, 2]}
    assert_alike(generate(ends, backend="cuda", **job), generate(ends, **job))
    assert cards_used(two_cards) == {0, 1}


@pytest.mark.parametrize("cards", [1, 2])
def test_power_is_as_on_the_cpu(two_cards, cards):
    two_cards.plug_in(cards)
    study = {"n": 5, "shift": [0, 1], "null": stats.norm(), "replicates": 2000}
    rows, others = (
        quantab.power([first, "student_t"], backend=b, **study) for b in ("cuda", "numpy")
    )
    assert cards_used(two_cards) and np.abs(rows.power - others.power).max() <= 2 / 2000


def test_atoms_are_counted_on_the_card(two_cards):
    def counts(x):
        return {"whole": (x > 0).sum(axis=1), "mixed": np.maximum(x[:, 0], 0)}

    assert_alike(generate(counts, backend="cuda", **OWN), on_cpu := generate(counts, **OWN))
    assert (on_cpu.mass > 0).sum() == 7


def test_the_last_card_failing_loses_nothing(two_cards):
    job = {"n": 5, "replicates": 200_000, "backend": "cuda", "devices": [1]}

    def fail_later(card):
        if sum(launch.threads for launch in two_cards.launches) > 50_000:
            raise two_cards.error(719)

    two_cards.before_launch = fail_later
    with pytest.raises(QuantabError, match=r"GPU 1 \(Imaginary 1\) failed.*Launch.*another card"):
        generate("student_t", out="out", **job)
    assert not Path("out/student_t.parquet").exists()
    two_cards.plug_in(2)
    resumed = generate("student_t", out="out", **job)
    assert sum(launch.threads for launch in two_cards.launches) < 190_000
    assert resumed.equals(generate("student_t", **job))


@pytest.mark.parametrize("after", [0, 5])
@pytest.mark.parametrize("card", [0, 1])
def test_a_card_that_fails_hands_its_work_to_the_other(two_cards, caplog, card, after):
    def fail(here):
        if here == card and sum(each.card == card for each in two_cards.launches) >= after:
            raise two_cards.error(719)

    study = {"n": 5, "shift": 1, "null": stats.norm(), "backend": "cuda"}
    for run in (
        lambda: generate("student_t", backend="cuda", **JOB | {"replicates": 2e5}),
        lambda: generate(first, backend="cuda", **OWN | {"replicates": 1e5}),
        lambda: quantab.power(first, **study),
    ):
        two_cards.plug_in(2)
        expected = run()
        two_cards.plug_in(2)
        two_cards.before_launch = fail
        assert run().equals(expected)
    assert f"take over from one that failed: cuda GPU {card}" in caplog.text


@pytest.mark.parametrize("statistic", ["student_t", first])
def test_a_card_that_miscounts_is_left_out(two_cards, caplog, monkeypatch, statistic):
    def wait_for_the_other(card):
        """Or the good card might do all the work, after the pilot's, before it was tried."""
        done = sum(each.threads for each in two_cards.launches)
        for _ in range(3000 * (card == 0 and done > 40_000)):
            if "take over" not in caplog.text:
                time.sleep(0.02)

    monkeypatch.setattr(pools, "_SECONDS_BEFORE_HELP", 60)
    job = (OWN if callable(statistic) else JOB) | {"backend": "cuda", "replicates": 1e5}
    expected = generate(statistic, **job)
    minus_two, spoilt = "0fC0000000", {first: "0fC0020000"}.get(statistic, "0f40000000")
    two_cards.plug_in(2)
    two_cards.edit = lambda ptx, card: ptx.replace(minus_two, spoilt) if card else ptx
    two_cards.before_launch = wait_for_the_other
    assert generate(statistic, **job).equals(expected)
    assert "GPU 1 (Imaginary 1) gets" in caplog.text


def test_a_card_that_cannot_hold_a_kernel_is_left_out(two_cards, caplog):
    job = OWN | {"n": 150, "replicates": 3000, "backend": "auto"}
    two_cards.cards[0].memory = 2.7e8
    assert set(generate(first, **job).backend) == {"cuda"} and cards_used(two_cards) == {1}
    assert "GPU 0 (Imaginary 0) cannot hold this kernel" in caplog.text
    two_cards.cards[1].memory = 2.7e8
    rows = generate(first, **job)
    assert "cuda" not in set(rows.backend) and rows.fused.all()


def test_an_unfused_function_gets_cupys_arrays():
    def largest(x):
        assert type(x).__module__ == "cupy"
        return x.max(axis=1)

    job = OWN | {"fused": False, "replicates": 4000}
    on_gpu = generate(largest, backend="cuda", **job)
    assert on_gpu["quantile"].equals(generate(lambda x: x.max(axis=1), **job)["quantile"])


@pytest.mark.parametrize(
    ("status", "driver", "advice"),
    [
        (35, 0, "no NVIDIA driver .install one"),
        (35, 11040, "CUDA 11.4, is too old: update it to 525"),
        (100, 12090, "CUDA_VISIBLE_DEVICES"),
        (999, 12090, "nvidia-smi"),
    ],
)
def test_driver_trouble_says_what_to_do(two_cards, caplog, status, driver, advice):
    two_cards.status, two_cards.driver = status, driver
    with pytest.raises(QuantabError, match=advice):
        generate("student_t", backend="cuda", **JOB)
    assert "cuda" not in set(generate("student_t", backend="auto", **JOB).backend)
    assert "not cuda, because" in caplog.text


def test_other_trouble_says_what_to_do(monkeypatch):
    def no_library():
        raise RuntimeError("libnvrtc.so not found")

    with pytest.raises(QuantabError, match="no GPU 2: choose from 0 to 1"):
        quantab.generate("student_t", devices=[0, 2])
    monkeypatch.setattr("cupy.cuda.nvrtc.getVersion", no_library)
    with pytest.raises(QuantabError, match=r"no NVRTC.*\[cuda12\]"):
        generate("student_t", backend="cuda", **JOB)
    with (
        monkeypatch.context() as patch,
        pytest.raises(QuantabError, match=r"not installed.*cuda12"),
    ):
        patch.setitem(sys.modules, "cupy", None)
        generate("student_t", backend="cuda", **JOB)


def test_a_card_that_gets_the_pilot_wrong_is_blamed_and_not_the_function(two_cards):
    two_cards.plug_in(1)
    two_cards.edit = lambda ptx, card: ptx.replace("0fC0000000", "0fC0020000")
    with pytest.raises(QuantabError, match=r"GPU 0 .* wrong, and the CPU does not"):
        generate(first, backend="cuda", **OWN)


@pytest.mark.parametrize("fused", [None, False])
def test_a_dead_card_is_named_whether_or_not_the_function_is_fused(two_cards, fused):
    def fail(card):
        raise two_cards.error(719)

    two_cards.plug_in(1)
    two_cards.before_launch = fail
    with pytest.raises(QuantabError, match=r"GPU 0 .* failed"):
        generate(first, backend="cuda", **OWN | {"fused": fused})
