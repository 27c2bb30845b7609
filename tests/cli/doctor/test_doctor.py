"""doctor's report: with no GPU, and on imaginary cards with NumPy for plain CuPy's arrays."""

import platform
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import kernel_of, require

from cpu_fallback.native import NativeBackend, build
from quantab.cli import doctor
from quantab.cli.doctor import examination, machine, plain_cupy, rates, users_statistic
from quantab.cli.doctor.privacy import anonymous
from quantab.statistics.examples import every_kernel

TIMED = {kernel.name: kernel for kernel in reversed(every_kernel(examination.TIMED))}
DEVICE = SimpleNamespace(use=lambda: None, synchronize=lambda: None)


class NumpyAsCupy:
    asnumpy = staticmethod(np.asarray)
    cuda = SimpleNamespace(Device=lambda number: DEVICE)

    def get_default_memory_pool(self):
        return SimpleNamespace(free_all_blocks=lambda: None)

    def __getattr__(self, name):
        return getattr(np, name)


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(doctor, "every_kernel", lambda n: [kernel_of("student_t", n=5)])
    monkeypatch.setattr(doctor, "_SECONDS_ON_CPU", 0)
    monkeypatch.setattr(doctor, "_SECONDS_ON_GPU", 0)
    monkeypatch.setattr(doctor, "CHECKED", (20,))
    monkeypatch.setattr(examination, "CHECKED", (20,))
    monkeypatch.setattr(machine, "instruction_sets", list)
    monkeypatch.setattr(rates, "BATCHES", (64, 128))


@pytest.fixture
def cards(brief, two_cards, monkeypatch):
    """Plain CuPy's sorts and random numbers need libraries that only a real card has."""
    monkeypatch.setattr(examination, "import_module", lambda name: NumpyAsCupy())
    return two_cards


def report(cli):
    return cli("doctor --report r.md").status, Path("r.md").read_text()


def row(text, section, name):
    lines = text.split(f"## {section}\n")[1].splitlines()
    line = next(line for line in lines if line.strip("| ").startswith(name))
    return [entry.strip() for entry in line.split("|")[2:-1]]


def test_with_no_gpu_the_report_says_so(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    status, text = report(cli)
    assert status == 0 and "No GPU was measured" in text and "plain CuPy" not in text
    assert row(text, "Versions", "NumPy") == [np.__version__]
    assert row(text, "Versions", "CuPy") == ["not found"]


@pytest.mark.parametrize("name", ["absent/r.md", ".", ""])
def test_an_unwritable_file_is_refused_first(cli, name):
    done = cli("doctor --report", name)
    assert done.status == 2 and not done.out


def test_each_gpu_is_checked_and_timed_beside_plain_cupy(cli, cards):
    status, text = report(cli)
    assert status == 0 and "2 GPU(s) measured" in text and "plain CuPy on GPU 1" in text
    for name in ("student_t", "compiled statistic"):
        assert row(text, "Agreement with NumPy", name) == ["agrees", "agrees"]
        assert [float(each.replace(",", "")) > 0 for each in row(text, "Rates", name)] == [True] * 5


def test_a_failing_gpu_is_recorded_with_no_names(cli, cards, monkeypatch):
    def fail(device):
        if device == 0:
            raise RuntimeError("mlopez on Orchid7.lab.example: /srv/Secret Plans/k.cu: no image")

    monkeypatch.setenv("USER", "mlopez")
    monkeypatch.setattr(platform, "node", lambda: "orchid7")
    cards.before_launch = fail
    status, text = report(cli)
    assert status == 1 and "no image" in text
    assert row(text, "Agreement with NumPy", "student_t") == ["FAILS", "agrees"]
    for secret in ("mlopez", "orchid", "lab.example", "srv", "secret", "plans", "k.cu"):
        assert secret not in text.lower()


def test_a_gpu_that_miscounts_is_named(cli, cards):
    cards.edit = lambda ptx, card: ptx.replace("0fC0000000", "0f40000000") if card else ptx
    done = cli("doctor")
    assert done.status == 1 and "(Imaginary 1): student_t at n = 5 DISAGREES" in done.out
    assert "(Imaginary 0): student_t" not in done.out


def test_an_unusable_gpu_is_named(cli, cards):
    cards.cards[0].status = 46
    _, text = report(cli)
    assert "Unavailable" in row(text, "Devices", "cuda GPU 0")[0] and "1 GPU(s) measured" in text


def test_a_missing_library_is_explained_and_is_no_fault(cli, cards, monkeypatch):
    def missing(*_):
        raise ImportError("libcublas.so.12: cannot open shared object file")

    monkeypatch.setattr(plain_cupy, "evaluate", missing)
    status, text = report(cli)
    kernels, why = row(text, "Not measured", "plain CuPy on GPU 0")
    assert status == 0 and kernels == "student_t" and "libcublas" in why


def test_only_the_cpu_is_timed_once_the_time_is_up(cli, cards, monkeypatch):
    monkeypatch.setattr(doctor, "Patience", lambda *each: examination.Patience(*each, in_all=-1))
    _, text = report(cli)
    rates = row(text, "Rates", "student_t")
    assert rates[0] != "-" and set(rates[1:]) == {"-"} and "the minute ran out" in text


@pytest.mark.parametrize("method", ["values", "count"])
def test_plain_doctor_finds_a_wrong_compiled_statistic(cli, monkeypatch, method):
    require(build.compiler(), "a C++ compiler")
    right = getattr(NativeBackend, method)
    monkeypatch.setattr(NativeBackend, method, lambda *given: np.roll(right(*given), 5))
    monkeypatch.setattr(machine, "instruction_sets", lambda: ["portable"])
    done = cli("doctor")
    assert done.status == 1 and "compiled statistic at n = 20 DISAGREES" in done.out


@pytest.mark.parametrize("name", TIMED)
def test_plain_formulas_are_the_kernels_in_float32(name):
    kernel, xp = TIMED[name], NumpyAsCupy()
    plain = plain_cupy.of_kernel(xp, kernel)
    samples = plain.draw(np.random.default_rng(0), 2000)
    assert plain.formula(samples).dtype == np.float32
    assert stats.ks_2samp(samples[:, 3], kernel.draw(0, 0, 2000, kernel.n)[:, 3]).pvalue > 1e-4
    assert rates.plain_rate(xp, DEVICE, plain, 0) > 0
    with pytest.raises(ArithmeticError, match="differ from NumPy's"):
        rates.plain_rate(xp, DEVICE, replace(plain, formula=lambda x: 1.01 * plain.formula(x)), 0)


def test_a_batch_that_does_not_fit_is_passed_over():
    def draw(rng, rows):
        if rows == rates.BATCHES[-1]:
            raise MemoryError
        return users_statistic.draw(rng, rows, 5)

    plain = replace(plain_cupy.of_users_statistic(5), draw=draw)
    assert rates.plain_rate(NumpyAsCupy(), DEVICE, plain, 0) > 0


@given(
    st.sampled_from(["/", "~/", "Q/", "C:\\", "\\\\"]),
    st.lists(st.text("Q '(),.é-", max_size=6).map("Q{}Q".format), min_size=1, max_size=4),
    st.sampled_from(["cannot open {}", "cannot open '{}': denied", "failed ({}): try again"]),
)
def test_no_part_of_a_path_is_left(root, folders, message):
    path = root + ("\\" if "\\" in root else "/").join(folders)
    assert anonymous(message.format(path)) == message.format("(path)")
