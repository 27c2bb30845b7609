"""The largest of k variances, as a share of their sum. Large values mark a group as too spread.

Cochran (1941), Annals of Eugenics 11, 47-52.
"""


def cochran(x):
    variances = x.var(axis=2)
    return variances.max(axis=1) / variances.sum(axis=1)
