"""Critical values with error bars for small-sample tests, and the tests that use them.

The names below are the public interface. Submodules, `gpu_sim` and `cpu_fallback` are internal.
"""

from quantab._version import __version__
from quantab.errors import QuantabError, QuantabWarning
from quantab.inference.block import block_test
from quantab.inference.gumbel import gumbel_test
from quantab.inference.lookup import null_distribution
from quantab.inference.m_tests import m_test, m_test_slope, m_test_two_sample
from quantab.inference.power import power
from quantab.inference.robust_t import hodges_lehmann, robust_ttest, shamos
from quantab.simulation.generate import generate
from quantab.store.table import load_table

__all__ = [
    "QuantabError",
    "QuantabWarning",
    "__version__",
    "block_test",
    "generate",
    "gumbel_test",
    "hodges_lehmann",
    "load_table",
    "m_test",
    "m_test_slope",
    "m_test_two_sample",
    "null_distribution",
    "power",
    "robust_ttest",
    "shamos",
]
