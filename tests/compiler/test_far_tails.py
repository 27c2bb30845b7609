"""Random programs that strain float32: a table's far tails against float64, on the same samples."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats
from support import generate, require_compiler

from quantab import QuantabError
from quantab.compiler.laws import law_of

N, REPLICATES = 5, 400_000
LAWS = [stats.t(2.5), stats.t(4, scale=3), stats.lognorm(1), stats.pareto(2), stats.uniform()]


def total(a):
    return a.sum(axis=1, keepdims=True)


def gaps(a):
    return np.diff(np.sort(a, axis=1), axis=1)


STRAINS = {
    "weights": lambda a: np.exp(a) / total(np.exp(a)) * a,
    "falling weights": lambda a: np.exp(-(a**2)) / total(np.exp(-(a**2))) * a,
    "ratio of powers": lambda a: a**22 / total(a**20),
    "root of a power": lambda a: 1 / (1 + (a**24) ** (1 / 24)),
    "product": lambda a: a / (1 + np.prod(1 + a**4, axis=1, keepdims=True) ** 0.02),
    "softplus": lambda a: np.log(1 + np.exp(a)),
    "log spacings": lambda a: np.log(gaps(a)),
    "spacings' ratios": lambda a: gaps(a)[:, 1:] / gaps(a)[:, :-1],
}
GUARDS = {
    "nansum": lambda a: np.nansum(a, axis=1),
    "where": lambda a: np.where(np.isfinite(a), a, 0).sum(axis=1),
    "nanmax": lambda a: np.nanmax(np.where(a < 1e30, a, -1), axis=1),
    "fmin": lambda a: np.fmin(a, 1e6).min(axis=1),
    "median": lambda a: np.sort(a, axis=1)[:, 1],
}
SHIFTS = {"none": lambda a: a, "centre": lambda a: a - a[:, :1] / 2, "walk": lambda a: a.cumsum(1)}


@dataclass(frozen=True)
class Program:
    shift: str
    strain: str
    guard: str

    def __call__(self, x):
        return GUARDS[self.guard](STRAINS[self.strain](SHIFTS[self.shift](x))) + 1e-2 * x[:, 0]


def largest_gap(seed):
    """In standard errors, over the levels in the tails. None if the program is not fused."""
    rng = np.random.default_rng(seed)
    program = Program(*(str(rng.choice(list(each))) for each in (SHIFTS, STRAINS, GUARDS)))
    law = LAWS[rng.integers(len(LAWS))]
    try:
        rows = generate(program, name="p", null=law, n=N, replicates=REPLICATES, fused=True)
    except QuantabError:
        return None
    rows = rows.query("(p <= 0.01 or p >= 0.99) and std_error > 0")
    with np.errstate(all="ignore"):
        exact = program(law_of(law).draw(1, np.arange(REPLICATES), N))
    theirs = np.nanquantile(exact, rows["p"], method="inverted_cdf")
    return np.max(np.abs(rows["quantile"] - theirs) / rows["std_error"])


@pytest.mark.filterwarnings("ignore:.*gave no value", "ignore:All-NaN")
def test_a_program_is_refused_or_its_tails_are_those_of_float64():
    """The samples are the same, so only the histogram's bins part the two."""
    require_compiler()
    found = [gap for gap in map(largest_gap, range(8)) if gap is not None]
    assert len(found) >= 4 and max(found) < 1
