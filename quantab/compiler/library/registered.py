"""Imports every module that registers stand-ins."""
# ruff: noqa: F401

from quantab.compiler.library import elementwise, indexing, linear_algebra, scipy_functions, signals
