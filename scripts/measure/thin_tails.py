"""How often a row's error covers the exact quantile, where few replicates lie beyond it.

python -m scripts.measure.thin_tails
"""

from typing import Any

import numpy as np
from scipy import stats

from quantab.quantiles.plain import Histogram

LAWS = {
    "uniform": stats.uniform(),
    "normal": stats.norm(),
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(1),
    "Student's t, 3": stats.t(3),
    "Cauchy": stats.cauchy(),
}
BEYOND = np.array([10, 20, 50, 100])
_KEPT = 200  # of the largest values


def scores(law: Any, runs: int, replicates: int = 10**10) -> np.ndarray:
    """The upper quantiles' errors in standard errors: a row for each run, a column for BEYOND.

    The largest values of a run are drawn alone, as their tail probabilities are partial sums of
    exponentials. So any number of replicates takes no longer.
    """
    sums = np.random.default_rng(1).exponential(size=(runs, _KEPT)).cumsum(axis=1)
    counts, found = np.r_[replicates - _KEPT, np.ones(_KEPT, int)], []
    for largest in law.isf(sums[:, ::-1] / replicates):
        values = np.r_[largest[0], largest]
        rows = Histogram(values, values, counts).rows(folded=False, further=BEYOND / replicates)
        found.append(rows.to_numpy()[rows["p"].searchsorted(1 - (BEYOND + 0.1) / replicates)])
    _, quantile, std_error = np.transpose(found, (2, 0, 1))
    return np.asarray((quantile - law.isf(BEYOND / replicates)) / std_error)


if __name__ == "__main__":
    print(f"% within 1.96 standard errors, and within 3, at {BEYOND} replicates beyond")
    for name, law in LAWS.items():
        sizes = np.abs(scores(law, 4000))
        print(f"{name:15}", *((100 * (sizes < z).mean(axis=0)).round(1) for z in (1.96, 3)))
