"""A job of the trial: Wilcoxon's p-value by random permutations, against its exact law."""

import numpy as np
from scipy import stats

import quantab


def main(words: list[str]) -> int:
    """Takes the number of permutations, and prints the gap in standard errors."""
    x, y = stats.rankdata(np.random.default_rng(1).normal([[1.0], [0.0]], 1, (2, 30))).reshape(
        2, 30
    )
    found = quantab.monte_carlo_test(
        (x, y),
        lambda x, _: x.sum(axis=1),
        null="permutation",
        alternative="greater",
        replicates=float(words[-1]),
        fused=True,
    )
    exact = stats.mannwhitneyu(x, y, alternative="greater", method="exact").pvalue
    print((found.pvalue - exact) / found.pvalue_std_error)
    return 0
