"""Compiles the kernels for real with NVRTC, which needs no device."""

import re
from functools import cache

import numpy as np
import pytest
from scipy import signal, special, stats
from support import kernel_of, mixed_statistic, require, require_nvrtc

from cpu_fallback.backend import NumpyBackend
from gpu_sim.cuda.source import source
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from quantab.statistics.examples import every_kernel
from scripts.benchmark.models import example
from scripts.measure.kernel_report import compile_kernel, counted
from scripts.measure.sass.listing import disassembler

ARCHITECTURES = [75, 80, 86, 89, 90, 120]
SAME_PTX_SOONER = "--ptxas-options=-O0"  # only the registers and spills would differ
NAMES = list(dict.fromkeys(kernel.name for kernel in every_kernel(4)))


@pytest.fixture(autouse=True)
def nvrtc():
    require_nvrtc()


@cache
def kernels(n):
    return {kernel.name: kernel for kernel in every_kernel(n)}


@pytest.mark.parametrize("name", NAMES)
def test_a_middling_sample_stays_in_float32_registers(name):
    compiled = compile_kernel(kernels(50)[name], 86)
    assert compiled.spilled_bytes == compiled.stack_bytes == 0
    assert ".f32" in compiled.ptx and ".f64" not in compiled.ptx


@pytest.mark.parametrize("n", [4, 1000])
@pytest.mark.parametrize("name", NAMES)
def test_the_smallest_and_largest_samples_compile_across_architectures(name, n):
    arch = ARCHITECTURES[(NAMES.index(name) + (n > 4)) % len(ARCHITECTURES)]
    compiled = compile_kernel(kernels(n)[name], arch, SAME_PTX_SOONER)
    assert re.search(rf"\.target sm_{arch}\b", compiled.ptx)
    assert re.search(r"\.entry run\(", compiled.ptx)


def test_the_most_shared_memory_fits():
    kernel = kernels(64)["m_slope_huber"]
    assert 0 < compile_kernel(kernel, 75).shared_bytes <= 48 * 1024


def test_the_text_has_no_include_that_a_cache_could_miss():
    assert "#include" not in source(kernels(4)["gumbel"])


@pytest.mark.parametrize(("n", "arch"), [(5, 75), (50, 86), (1000, 120)])
def test_a_compiled_statistic_compiles_and_spills_nothing(n, arch):
    compiled = compile_kernel(compiled_kernel([mixed_statistic], [n], Normal()), arch)
    assert compiled.spilled_bytes == 0 and ".f64" not in compiled.ptx


def test_the_routines_that_order_a_vector_compile():
    def ordering(x):
        carried = np.take_along_axis(x * x, np.argsort(x, axis=1), axis=1)
        places = np.argsort(np.abs(x), axis=1)
        return (np.sort(x, axis=1) * carried + places * stats.rankdata(x, axis=1)).sum(axis=1)

    kernel = compiled_kernel([ordering], [12], Normal())
    for routine in ("sort_values", "sorting_places", "pick", "rank_values"):
        assert re.search(rf"(?<!void )\b{routine}\(", kernel.source), f"{routine} is not called"
    assert ".f64" not in compile_kernel(kernel, 86, SAME_PTX_SOONER).ptx


def test_matrices_loops_and_special_functions_compile():
    def others(x):
        a = x.reshape(-1, 3, 4)
        square, ranks = a @ a.transpose(0, 2, 1), np.argsort(np.argsort(x))
        x[np.arange(len(x)), ranks[:, 0]] = np.linalg.eigvalsh(square)[:, 0]
        parts = np.linalg.cholesky(square)[:, 1], np.linalg.qr(square)[1][:, 1], np.fft.rfft(x).real
        filtered = signal.lfilter([1], [1, 0.5], np.searchsorted([0, 1], x))
        return np.hstack([*parts, filtered, special.stdtr(3, x)]).sum(axis=1)

    functions = [others, *map(example, ("adf", "ad_gamma", "ad_logistic", "garch_t"))]
    kernel = compiled_kernel(functions, [12], Normal())
    assert ".f64" not in compile_kernel(kernel, 86, SAME_PTX_SOONER).ptx


def test_a_second_report_is_not_silenced_by_nvrtcs_cache(monkeypatch):
    """Where there is a driver, NVRTC caches from 12.9 on, and a hit has an empty log."""
    from cupy_backends.cuda.libs import nvrtc

    if nvrtc.getVersion() < (12, 9):
        pytest.skip("this NVRTC has no cache")
    given, compile_program = [], nvrtc.compileProgram

    def recording(program, options):
        given.extend(options)
        compile_program(program, options)

    monkeypatch.setattr(nvrtc, "compileProgram", recording)
    assert compile_kernel(kernels(4)["student_t"], 86).registers
    assert {"--no-cache", "--device-as-default-execution-space"} <= set(given)


def test_t_b_keeps_to_its_count_of_instructions():
    """The machine code runs, so its histogram shows that the count is of a right run."""
    require(disassembler(), "nvdisasm (the ptx extra)")
    found = counted(kernel := kernel_of("robust_tb", n=50, pairs="distinct"))
    assert np.abs(found.histogram - NumpyBackend().count(kernel, 1, 0, 1024)).sum() < 20
    assert found.instructions < 18_000 and found.bank_conflicts == 1
