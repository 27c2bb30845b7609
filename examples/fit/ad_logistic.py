"""Anderson and Darling's distance from the logistic law, fitted by scoring until it converges."""

import numpy as np
from scipy import special


def _anderson_darling(u):
    n = u.shape[1]
    u = np.sort(u, axis=1)
    i = np.arange(1, n + 1)
    return -n - ((2 * i - 1) * (np.log(u) + np.log1p(-u[:, ::-1]))).mean(axis=1)


def ad_logistic(x):
    mu = x.mean(axis=1, keepdims=True)
    s = x.std(axis=1, keepdims=True) * np.sqrt(3) / np.pi
    for _ in range(100):
        z = (x - mu) / s
        h = np.tanh(z / 2)
        step_mu, step_s = (
            3 * h.mean(axis=1, keepdims=True),
            ((z * h).mean(axis=1, keepdims=True) - 1) / 1.43,
        )
        mu, s = mu + s * step_mu, s * np.exp(step_s)
        if max(np.abs(step_mu).max(), np.abs(step_s).max()) < 1e-6:
            break
    return _anderson_darling(special.expit((x - mu) / s))
