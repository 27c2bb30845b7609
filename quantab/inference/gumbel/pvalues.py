"""The statistic and p-value of fitted samples: from a table, a simulation or a bootstrap."""

from math import ceil
from typing import NamedTuple

import numpy as np

from cpu_fallback.formulas import gumbel
from quantab.annotations import Tables
from quantab.distributions.base import Tail
from quantab.inference.gumbel.bootstrap import Lives
from quantab.inference.gumbel.monte_carlo import Effort, sequential_pvalues
from quantab.inference.gumbel.samples import Fitted

_EFFORT = Effort()
_SIMULATED = f"simulation of the fitted law, rounded likewise (up to {_EFFORT.most:,} replicates)"


class Tested(NamedTuple):
    """An entry for each sample."""

    statistic: np.ndarray
    tail: Tail
    sources: list[str]


def tested(samples: Fitted | Lives, statistic: str, tables: Tables, known: np.ndarray) -> Tested:
    """Tests the samples. A simulation is cut short once it cannot exceed their `known` p-values."""
    if isinstance(samples, Lives):
        value, effort = samples.statistic(statistic), samples.effort
        tail = sequential_pvalues(samples.replicates(statistic), value, _to_beat(known[0], effort))
        source = f"bootstrap of the likelihood fit (up to {effort.most:,} replicates)"
        return Tested(value, tail, [source])
    column = [gumbel.STATISTICS.index(statistic)]
    value = samples.design.statistics(samples.z)[:, column[0]]
    p, bound, error = np.empty(len(value)), np.empty(len(value), bool), np.empty(len(value))
    simulated, sources = samples.need_simulation(statistic), [_SIMULATED] * len(value)
    if (at := ~simulated).any():
        law = samples.design.law(statistic, tables)
        found = law.pvalue(value[at], "greater", details=True)
        p[at], bound[at], error[at] = found.pvalue, found.is_bound, found.std_error
        sources = [_SIMULATED if each else law.source for each in simulated]
    for row in np.flatnonzero(simulated).tolist():
        blocks = (block[:, column] for block in samples.rounded_law(row).replicates())
        tail = sequential_pvalues(blocks, value[[row]], _to_beat(known[row], _EFFORT))
        p[[row]], bound[[row]], error[[row]] = tail.probability, tail.is_bound, tail.std_error
    return Tested(value, Tail(p, bound, error), sources)


def _to_beat(p: float, effort: Effort) -> Effort:
    """A larger p-value would stop the simulation within this many replicates."""
    return effort._replace(most=min(effort.most, ceil(effort.enough / p))) if p > 0 else effort
