"""The two-sided bounds of a trial with n equally spaced looks at its data.

Pocock's quantile bounds |z| at every look. O'Brien and Fleming's, times √(n/k), does so at look k.
Pocock (1977), Biometrika 64, 191-199. O'Brien and Fleming (1979), Biometrics 35, 549-556.
"""

import numpy as np


def interim_looks(x):
    sums, looks = np.abs(np.cumsum(x, axis=1)), np.arange(1, x.shape[1] + 1)
    return {
        "pocock": (sums / np.sqrt(looks)).max(axis=1),
        "obrien_fleming": sums.max(axis=1) / np.sqrt(x.shape[1]),
    }
