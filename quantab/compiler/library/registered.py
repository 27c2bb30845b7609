"""Imports every module that registers stand-ins."""
# ruff: noqa: F401

from quantab.compiler.library import (
    complex_numbers,
    distances,
    elementwise,
    indexing,
    linear_algebra,
    scipy_functions,
    scipy_linalg,
    signals,
)
from quantab.compiler.library.scipy_tests import fit_tests, normal_theory, rank_tests
