"""Three robust estimates of a normal law's scale. Dividing each by its mean makes it unbiased.

Park, Kim and Wang (2022), Communications in Statistics - Simulation and Computation 51, 2619-2645.
Rousseeuw and Croux (1993), Journal of the American Statistical Association 88, 1273-1283.
"""

import numpy as np


def robust_scales(x):
    (i, j), h = np.triu_indices(x.shape[1], 1), x.shape[1] // 2 + 1
    distances = np.abs(x[:, i] - x[:, j])
    return {
        "mad": 1.4826 * np.median(np.abs(x - np.median(x, axis=1, keepdims=True)), axis=1),
        "qn": 2.21914 * np.sort(distances, axis=1)[:, h * (h - 1) // 2 - 1],
        "shamos": 1.048358 * np.median(distances, axis=1),
    }
