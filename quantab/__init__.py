"""Critical values with error bars for small-sample tests, and the tests that use them.

The names below are the public interface. Submodules, `gpu_sim` and `cpu_fallback` are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from quantab._version import __version__
from quantab.errors import QuantabError, QuantabWarning

__all__ = [
    "BlockResult",
    "ConfidenceInterval",
    "GumbelResult",
    "MTestResult",
    "NullDistribution",
    "PValue",
    "QuantabError",
    "QuantabWarning",
    "Result",
    "RobustTResult",
    "WeibullResult",
    "__version__",
    "block_test",
    "format_table",
    "generate",
    "gumbel_test",
    "hodges_lehmann",
    "load_table",
    "m_test",
    "m_test_slope",
    "m_test_two_sample",
    "monte_carlo_test",
    "null_distribution",
    "plot_critical",
    "plot_null",
    "plot_power",
    "plot_probability",
    "plot_simulation",
    "plot_surface",
    "power",
    "power_latex",
    "response_surface",
    "robust_ttest",
    "sample_size",
    "shamos",
    "simulate",
]

if TYPE_CHECKING:
    from quantab.distributions.base import NullDistribution, PValue
    from quantab.distributions.lookup import null_distribution
    from quantab.distributions.surfaces.coefficients import response_surface
    from quantab.inference.block.block_test import BlockResult, block_test
    from quantab.inference.gumbel.gumbel_test import GumbelResult, WeibullResult, gumbel_test
    from quantab.inference.m.m_tests import m_test, m_test_slope, m_test_two_sample
    from quantab.inference.m.results import MTestResult
    from quantab.inference.results import ConfidenceInterval, Result
    from quantab.inference.robust_t.estimators import hodges_lehmann, shamos
    from quantab.inference.robust_t.robust_ttest import RobustTResult, robust_ttest
    from quantab.plots.critical import plot_critical
    from quantab.plots.null import plot_null
    from quantab.plots.power import plot_power
    from quantab.plots.probability import plot_probability
    from quantab.plots.simulation import plot_simulation
    from quantab.plots.surface import plot_surface
    from quantab.reports.journal import format_table, power_latex
    from quantab.store.table import load_table
    from quantab.studies.power import power
    from quantab.studies.resampling.monte_carlo_test import monte_carlo_test
    from quantab.studies.sample_size import sample_size
    from quantab.studies.simulate import simulate
    from quantab.tabulate.generate import generate
else:
    # Each is imported on first use, so that a command pays only for what it needs.
    _HOMES = {
        "reports.journal": ["format_table", "power_latex"],
        "inference.block.block_test": ["BlockResult", "block_test"],
        "inference.robust_t.estimators": ["hodges_lehmann", "shamos"],
        "inference.gumbel.gumbel_test": ["GumbelResult", "WeibullResult", "gumbel_test"],
        "distributions.lookup": ["null_distribution"],
        "distributions.surfaces.coefficients": ["response_surface"],
        "inference.m.results": ["MTestResult"],
        "inference.m.m_tests": ["m_test", "m_test_slope", "m_test_two_sample"],
        "studies.power": ["power"],
        "studies.resampling.monte_carlo_test": ["monte_carlo_test"],
        "studies.sample_size": ["sample_size"],
        "studies.simulate": ["simulate"],
        "inference.results": ["ConfidenceInterval", "Result"],
        "inference.robust_t.robust_ttest": ["RobustTResult", "robust_ttest"],
        "plots.critical": ["plot_critical"],
        "plots.null": ["plot_null"],
        "plots.power": ["plot_power"],
        "plots.probability": ["plot_probability"],
        "plots.simulation": ["plot_simulation"],
        "plots.surface": ["plot_surface"],
        "tabulate.generate": ["generate"],
        "distributions.base": ["NullDistribution", "PValue"],
        "store.table": ["load_table"],
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"quantab.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'quantab' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
