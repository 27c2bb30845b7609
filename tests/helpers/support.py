import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import quantab
from cpu_fallback.native import build, instruction_sets
from quantab.statistics import CATALOGUE

ROOT = Path(__file__).parents[2]
INSTRUCTION_SETS = instruction_sets()
CPU = "native" if INSTRUCTION_SETS else "numpy"


def require(present, what):
    """What a laptop may lack, CI must have."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def generate(statistic, **options):
    """On the CPU, and into a new folder unless one is given."""
    with tempfile.TemporaryDirectory() as folder:
        defaults = {"out": folder, "backend": CPU, "progress": False}
        return quantab.generate(statistic, **defaults | options)


def kernel_of(name, method="plain", **setting):
    return CATALOGUE[name].kernel(method, **setting)


def z_limit(comparisons=1):
    """The largest of so many standard normals exceeds this once in 10,000 runs."""
    return stats.norm.isf(1e-4 / 2 / comparisons)


def assert_normal_sized(z):
    z = np.asarray(z)
    assert z.size and np.abs(z).max() < z_limit(z.size)


def assert_rate(events, probability, slack=0.0):
    events = np.asarray(events)
    error = np.sqrt(probability * (1 - probability) / events.size)
    assert abs(events.mean() - probability) < z_limit() * error + slack


def warns(about, test, *data, **options):
    """Whether the test gives a warning with those words."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        test(*data, **options)
    return any(about in str(each.message) for each in caught)


def z_between(ours, theirs, keys):
    """For each row that two tables share. An atom has no error, and must match exactly."""
    both = ours.merge(theirs, on=[*keys, "p"])
    error = np.hypot(both.std_error_x, both.std_error_y)
    return ((both.quantile_x - both.quantile_y) / (error + 1e-12)).to_numpy()


def mixed_statistic(x):
    """It needs every kind of loop that the compiler writes."""
    both = np.concatenate([np.sort(x, axis=1), np.cumsum(x, axis=1)], axis=1)
    gaps = np.abs(x[:, :3, None] - x[:, None, :3]).sum(axis=2)
    return both.std(axis=1) - gaps.max(axis=1) + x.argsort(axis=1)[:, 0] + (x > 0).mean(axis=1)


def require_compiler():
    require(CPU == "native" and build.compiler(), "a C++ compiler")


def require_nvrtc():
    try:
        import cupy

        version = cupy.cuda.nvrtc.getVersion()
    except (ImportError, RuntimeError, OSError):
        version = None
    require(version, "NVRTC (the cuda12 extra)")
    return version
