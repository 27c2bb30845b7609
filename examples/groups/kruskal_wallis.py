"""The spread of k groups' mean ranks. Large values reject equal laws.

Kruskal and Wallis (1952), Journal of the American Statistical Association 47, 583-621.
"""

from scipy import stats


def kruskal_wallis(x):
    _, k, n = x.shape
    ranks = stats.rankdata(x.reshape(-1, k * n), axis=1).reshape(-1, k, n)
    return 12 / (k * n + 1) * ranks.mean(axis=2).var(axis=1)
