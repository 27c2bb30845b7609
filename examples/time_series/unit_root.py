"""The three Dickey-Fuller t ratios: with no constant, a constant, and a constant and a trend.

The sample holds the n steps of a walk from 0, so the regression has n observations.
"""

import numpy as np


def unit_root(e):
    n = e.shape[1]
    lag = np.cumsum(e, axis=1) - e
    sxx, sxy, syy = (lag * lag).sum(axis=1), (lag * e).sum(axis=1), (e * e).sum(axis=1)
    ratios = {"none": sxy * np.sqrt((n - 1) / (sxx * syy - sxy**2))}
    terms = {"constant": np.ones(n), "trend": np.arange(n) - (n - 1) / 2}
    for k, (name, term) in enumerate(terms.items()):  # each is taken out in turn
        x, y = lag @ term / np.linalg.norm(term), e @ term / np.linalg.norm(term)
        sxx, sxy, syy = sxx - x * x, sxy - x * y, syy - y * y
        ratios[name] = sxy * np.sqrt((n - 2 - k) / (sxx * syy - sxy**2))
    return ratios
