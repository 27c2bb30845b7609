"""The catalogue of built-in statistics."""

from collections.abc import Iterable

from quantab.errors import choose
from quantab.statistics import block_design, gumbel, m_test, robust_t
from quantab.statistics.parameters import several
from quantab.statistics.statistic import Statistic

CATALOGUE = {
    statistic.name: statistic
    for module in (robust_t, gumbel, m_test, block_design)
    for statistic in module.STATISTICS
}


def find(names: str | Iterable[str]) -> list[Statistic]:
    """The statistics of those names, a family's name standing for all its members."""
    families = [statistic.family for statistic in CATALOGUE.values() if statistic.family]
    known = dict.fromkeys([*CATALOGUE, *families])
    wanted = {choose("statistic", name, known) for name in several("statistic", names)}
    return [each for each in CATALOGUE.values() if wanted & {each.name, each.family}]
