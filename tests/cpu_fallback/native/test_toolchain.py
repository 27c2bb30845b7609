"""Zig's clang, for this machine and for others."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import CPU, INSTRUCTION_SETS, ROOT, require, require_compiler

import quantab
from cpu_fallback import native
from cpu_fallback.native import NativeBackend, build, toolchain
from cpu_fallback.native.toolchain import HERE, WHEELS
from gpu_sim.kernel import BackendError
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal

FOLDER = Path(native.__file__).parent
ON_NEON = """
#include "portable.h"
using namespace quantab;
extern "C" {
void multiplier(Bits a, Bits* out) { multiply_wide(a, 0xD2511F53u, out[0], out[1]); }
Real root(Real a) { return square_root(a); }
Real choice(Real a, Real b, Real c) { return select(below(a, b), c, lesser(b, c)); }
bool any(Mask mask) { return any_lane(mask); }
bool all(Mask mask) { return all_lanes(mask); }
}
"""


@pytest.fixture
def zig():
    require(toolchain.zig(), "Zig")
    return toolchain.zig()


@pytest.fixture
def bare_machine(zig, monkeypatch, tmp_path):
    """With no compiler of its own, no kernels from the install, and an empty cache."""
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("QUANTAB_CACHE", str(tmp_path))
    monkeypatch.setattr(native, "_installed", lambda name: None)
    monkeypatch.setattr(native, "_library", native._library.__wrapped__)
    monkeypatch.setattr(build, "_built", build._built.__wrapped__)


def mad(x):
    return np.median(np.abs(x - np.median(x, axis=1, keepdims=True)), axis=1)


@pytest.mark.skipif(sys.platform == "darwin", reason="Zig first builds a runtime there")
def test_zig_alone_fuses_a_statistic(bare_machine):
    assert toolchain.compiler() == toolchain.zig()
    assert native.instruction_sets() == INSTRUCTION_SETS
    kernel = compiled_kernel([mad], [21], Normal())
    found = NativeBackend().values(kernel, 1, 0, 100)[0]
    assert found == pytest.approx(mad(Normal().draw(1, np.arange(100), 21)), rel=1e-4)


@pytest.mark.skipif(sys.platform == "darwin", reason="Zig first builds a runtime there")
def test_zig_alone_makes_a_table_with_its_moments(bare_machine):
    options = {"name": "total", "null": stats.norm(), "n": 4, "replicates": 1e5, "out": "out"}
    quantab.generate(lambda x: x.sum(axis=1), fused=True, progress=False, **options)
    law = quantab.null_distribution("total", n=4, tables="out")
    assert abs(law.ppf(0.9) - 2 * stats.norm.ppf(0.9)) < 4 * law.std_error(0.9)
    assert abs(law.std() - 2) < 4 * 2 / np.sqrt(2e5)


def test_a_compiler_that_fails_is_named(bare_machine, monkeypatch):
    monkeypatch.setenv("CXX", sys.executable)
    with pytest.raises(BackendError, match=r"python.* cannot build the kernel"):
        build.built("int zero;", "portable")


def test_the_processor_is_read_as_linux_reads_it():
    require(CPU == "native", "the native build")
    if HERE[:2] != ("linux", True):
        pytest.skip("needs Linux on x86-64")
    flags = set(Path("/proc/cpuinfo").read_text().split())
    lanes = 16 if {"avx512f", "avx512dq"} <= flags else 8 if {"avx2", "fma"} <= flags else 4
    assert native._library("cpu").widest_lanes() == lanes


def test_a_dll_needs_no_runtime(zig, tmp_path):
    toolchain.build_library(zig, FOLDER / "cpu.cpp", tmp_path / "a.dll", "cpu", WHEELS["win_amd64"])
    library = (tmp_path / "a.dll").read_bytes()
    assert library.startswith(b"MZ") and b"widest_lanes" in library
    assert set(re.findall(rb"[\w-]+\.dll", library.lower())) == {b"a.dll"}


def test_arm_lanes_are_neon_with_no_loop(zig, tmp_path):
    (source := tmp_path / "a.cpp").write_text(ON_NEON)
    options = toolchain.options(zig, "portable", WHEELS["manylinux_2_17_aarch64"])
    subprocess.run([*zig, *options, "-I", FOLDER, "-S", source, "-o", tmp_path / "a.s"], check=True)
    bodies = dict(re.findall(r"^(\w+):(.*?)^\tret", (tmp_path / "a.s").read_text(), re.M | re.S))
    wanted = {
        "multiplier": r"umull2\tv\d+\.2d",
        "root": r"fsqrt\tv0\.4s",
        "choice": r"fcmgt\tv\d+\.4s",
        "any": r"u?m(ax|in)[vp]\t",
        "all": r"u?m(ax|in)[vp]\t",
    }
    for name, instruction in wanted.items():
        assert re.search(instruction, bodies[name]), bodies[name]
        # No branch, no single lane, and no scalar arithmetic.
        assert not re.search(r"\t(b\.|cbn?z)|\.s\[|\t(u?mull?|fsqrt|fcmp)\t[swx]", bodies[name])


def test_an_install_builds_only_the_library_that_this_processor_uses():
    require_compiler()
    needed = toolchain.needed_here(ROOT / "cpu_fallback/native/cpu.cpp")
    assert set(needed) - {"cpu"} == {INSTRUCTION_SETS[0]}
