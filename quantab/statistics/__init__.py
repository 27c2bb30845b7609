"""The catalogue of built-in statistics."""

from quantab.errors import choose
from quantab.statistics import block_design, gumbel, m_test, robust_t
from quantab.statistics.statistic import Statistic

CATALOGUE = {
    statistic.name: statistic
    for module in (robust_t, gumbel, m_test, block_design)
    for statistic in module.STATISTICS
}


def find(name: str) -> list[Statistic]:
    """The statistic of that name, or all the statistics of that family."""
    families = [statistic.family for statistic in CATALOGUE.values() if statistic.family]
    choose("statistic", name, dict.fromkeys([*CATALOGUE, *families]))
    return [each for each in CATALOGUE.values() if name in (each.name, each.family)]
