"""Block designs as nested lists, and their statistic by brute force."""

import itertools
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy import stats

import quantab

COLUMNS = {"value": "y", "block": "b", "treatment": "t", "control": 0}


def frame_of(blocks):
    """From a list of blocks, each a list of cells, the control's first."""
    rows = [
        (b, t, y) for b, cells in enumerate(blocks) for t, cell in enumerate(cells) for y in cell
    ]
    return pd.DataFrame(rows, columns=["b", "t", "y"])


def run(blocks, **options):
    return quantab.block_test(frame_of(blocks), **COLUMNS | options)


def enumerated(blocks, statistic="mean_ranks"):
    """T for every order of the ranks within each block; the observed one first."""
    per_block = []
    for cells in blocks:
        ranks = [Fraction(rank) for rank in stats.rankdata(np.concatenate(cells))]
        weights = [
            Fraction(t > 0, len(cell) if statistic == "mean_ranks" else 1)
            for t, cell in enumerate(cells)
            for _ in cell
        ]
        orders = dict.fromkeys(itertools.permutations(weights))
        per_block.append([np.dot(ranks, order) for order in orders])
    return np.array([sum(parts) for parts in itertools.product(*per_block)])
