"""Every elementwise operation of the kernels, against NumPy and SciPy in float64."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import special
from support import INSTRUCTION_SETS, require, require_nvrtc

from cpu_fallback.native import NativeBackend, build
from gpu_sim.cuda.launcher import cuda_backends
from gpu_sim.text import without_includes
from quantab.compiler.graph.operations import OPERATIONS, UFUNCS
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from scripts.make.fit_functions import FITS
from scripts.measure.kernel_report import compile_kernel

MOST_STEPS = 5  # a step is 2^-23 of the value
LEAST_NORMAL = 2**-126
EXACT = {
    *("floor", "ceil", "trunc", "rint", "fmod", "sign", "copysign", "heaviside"),
    *("fmin", "fmax", "minimum", "maximum"),
}
# These are sums of terms of either sign, so near a root their error is that of the terms.
TERMS = {
    "logaddexp": lambda a, b: np.abs(np.maximum(a, b)),
    "logaddexp2": lambda a, b: np.abs(np.maximum(a, b)),
    "gammaln": lambda a, b: np.where(a < 0, np.abs(special.gammaln(-a)) + 1, 0),
}

# The law hands out the test's own numbers, to each lane that of its replicate.
SOURCE = """
#include "functions.cuh"
#include "laws.cuh"
#ifdef __CUDACC__
#define __builtin_memcpy memcpy
#endif
namespace quantab {
struct Listed {
  static DEVICE void draw(const Replicate& replicate, Real* x, int, const float* listed) {
    for (unsigned lane = 0; lane < sizeof(Real) / 4; ++lane) {
      unsigned number;
      __builtin_memcpy(&number, (const char*)&replicate.low + 4 * lane, 4);
      for (int k = 0; k < 2; ++k) {
        __builtin_memcpy((char*)(x + k) + 4 * lane, listed + 2 * (number %% %d) + k, 4);
      }
    }
  }
};
struct Compiled {
  static constexpr int outputs = %d;
  static DEVICE void evaluate(const Replicate& replicate, Real* x, const int*, const float* listed,
                              Real* out) {
    Listed::draw(replicate, x, 2, listed);
    %s
  }
};
}
"""


def ufunc(name):
    return getattr(np, name, None) or getattr(special, name)


@cache
def operands(size=6000):
    rng = np.random.default_rng(0)
    edges = [0, 1e-45, 1e-40, 1e-30, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 6.5, 8, 80, 88.7, 89.4, 104]
    edges += [1 - 2**-24, 1 + 2**-23, 4096, 2**23 - 0.5, 2**23 + 1, 3.4e38, np.inf, np.nan]
    edges = np.concatenate([edges, np.negative(edges)])
    signs = rng.choice([-1, 1], size)
    kinds = [
        rng.integers(2**32, size=size, dtype=np.uint32).view(np.float32),
        *(rng.uniform(-width, width, size) for width in (1, 4, 15, 160, 5000)),
        signs * 10 ** rng.uniform(-8, 8, size),
        *(centre + signs * 10 ** rng.uniform(-8, 0, size) for centre in (0.5, 1, 2)),
        rng.integers(-20, 21, size) / 2,
        rng.integers(1, 3000, size) * np.pi / 2,
    ]
    with np.errstate(all="ignore"):
        a = np.concatenate(kinds * 2)
        whole_range_of_powers = rng.uniform(-100, 88, a.size // 2) / np.log(abs(a[: a.size // 2]))
        b = np.concatenate([rng.permutation(a[: a.size // 2]), whole_range_of_powers])
        pairs = np.hstack([[a, b], np.reshape(np.meshgrid(edges, edges), (2, -1))])
        return np.where(np.isnan(pairs), np.nan, pairs).T.astype(np.float32, order="C")


def values(backend, pairs):
    body = "".join(
        f"out[{k}] = {OPERATIONS[name].code.format('x[0]', 'x[1]')};"
        for k, name in enumerate(UFUNCS)
    )
    source = SOURCE % (len(pairs), len(UFUNCS), body)
    kernel = compiled_kernel([lambda x: x[:, 0] + 1], [2], Normal())
    kernel = replace(kernel, source=source, outputs=len(UFUNCS), constants=pairs.ravel())
    return backend.values(kernel, 0, 0, len(pairs))


@np.errstate(all="ignore")
def steps_off(name, pairs, found, least_step):
    a, b = pairs.T.astype(float)
    truth = ufunc(name)(*(a, b)[: ufunc(name).nin]).astype(float)
    scale = np.abs(truth) + (TERMS[name](a, b) if name in TERMS else 0)
    steps = np.abs(found - truth) / np.maximum(scale * 2**-23, least_step)
    agrees = (found == truth.astype(np.float32)) | (np.isnan(found) & np.isnan(truth))
    agrees |= (found == 0) & (np.abs(truth) < least_step)
    return np.where(agrees, 0, np.nan_to_num(steps, nan=np.inf))


def assert_accurate(pairs, rows, least_step=2**-149):
    faults = []
    for name, found in zip(UFUNCS, rows, strict=True):
        steps = steps_off(name, pairs, found, least_step)
        if steps[worst := steps.argmax()] > (0 if name in EXACT else MOST_STEPS):
            faults.append(f"{name}{pairs[worst]} = {found[worst]}: {steps[worst]:.3g} steps")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("instruction_set", INSTRUCTION_SETS)
def test_every_operation_is_accurate_whatever_its_neighbours_are(instruction_set):
    require(build.compiler(), "a C++ compiler")
    backend = NativeBackend(instruction_set)
    rows = values(backend, operands())
    assert_accurate(operands(), rows)
    order = np.random.default_rng(1).permutation(len(operands()))
    np.testing.assert_array_equal(values(backend, operands()[order]), rows[:, order])


def test_every_operation_is_as_accurate_on_a_gpu_but_for_denormals(two_cards):
    """CuPy has them flushed to zero, whatever it is asked."""
    pairs = operands(200)
    pairs = pairs[~((pairs != 0) & (np.abs(pairs) < LEAST_NORMAL)).any(axis=1)]
    assert_accurate(pairs, values(cuda_backends()[0], pairs), least_step=2 * LEAST_NORMAL)
    tiny = np.array([[1e-40, 1e-40], [1e-30, 1e-10]], np.float32)
    found = dict(zip(UFUNCS, values(cuda_backends()[0], tiny), strict=True))
    assert found["add"][0] == found["multiply"][1] == 0 and found["log"][0] == -np.inf


def test_every_ufunc_is_traced_and_compiles_under_nvrtc_in_float32():
    require_nvrtc()
    functions = [lambda x, f=f: f(*(x[:, 0], x[:, 1])[: f.nin]) for f in map(ufunc, UFUNCS)]
    assert ".f64" not in compile_kernel(compiled_kernel(functions, [2], Normal()), 86).ptx


@pytest.mark.parametrize("name", FITS)
def test_the_script_makes_the_coefficients(name):
    text = without_includes('#include "functions.cuh"')
    written = np.array(re.findall(r"(-?\d+\.\d+(?:e-\d+)?)f", text), float)
    for each in FITS[name].coefficients():
        assert np.isclose(written, each, rtol=1e-3, atol=0).any()
