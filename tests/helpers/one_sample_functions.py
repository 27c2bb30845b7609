"""Functions of one sample, with branches and loops, as people write them."""

from collections import Counter, deque

import numpy as np
from scipy import optimize, special


def arms(x):
    m = x.mean()
    if m > 0.3:
        y = np.log(m)
    elif m < -0.3 and x[0] < 0 or not x[1] < 1:  # noqa: RUF021
        y = np.sqrt(abs(m))
    else:
        y = x[2] if x[2] > x[3] else min(x[3], x[4], 0.5)
    if -1 < x[0] < 0:
        return y - 1
    return y


def harmless_arms(x):
    if x[0] > 0:
        return np.log(x[0]) + np.sqrt(x[0])
    return np.exp(1000 * x[0]) + np.log(-x[0])


def arrays_in_arms(x):
    y = x.copy()
    if x[0] > 0:
        y[1:3] = 0
    else:
        y *= 2
    for k in range(len(y)):
        if y[k] < -1:
            continue
        if y[k] > 1.5:
            break
        y[k] += k
    return y @ np.cos(np.arange(len(y)))


def cusum(x):
    high = 0.0
    for t, value in enumerate(x, start=1):
        high = max(0.0, high + value - 0.25)
        if high > 1.5:
            return t
    return len(x)


def chosen_lag(x):
    k = 1 + int(np.argmin([x[j:] @ x[:-j] for j in (1, 2, 3)]))
    return x[k:] @ x[:-k] + sum(x[j] for j in range(k))


def without_its_outliers(x):
    for _ in range(2):
        x = np.delete(x, np.argmax(abs(x - x.mean())))
    return x @ np.arange(len(x))


def root_of_a_score(x):
    return optimize.brentq(lambda m: np.tanh(x - m).sum(), -10, 10)


def gamma_shape(x):
    y = np.exp(x)
    gap = np.log(y.mean()) - x.mean()
    return optimize.brentq(lambda k, s: np.log(k) - special.digamma(k) - s, 0.01, 100, (gap,))


def one_of_several_roots(x):
    return optimize.brentq(lambda t: np.sin(3 * t + x[0]) + t / 4, -5, 6 + abs(x[1]))


def counts_its_flags(x):
    high = low = False
    for value in x:
        if value > 1:
            high = True
        if value < -1:
            low = True
    return high + low + 4 * ((not x[0] > 0) + (not x[1] > 0))


def keeps_a_window(x):
    window, counts = deque(x[:2], maxlen=2), Counter(up=0)
    for value in x:
        if value > 0:
            window.append(value)
            counts["up"] += 1
    return window[0] - 2 * window[1] + counts["up"]


def run_length(x, rng, h=2.0):
    high, steps = 0.0, 0
    while high <= h:
        high, steps = max(0.0, high + rng.standard_normal() - 0.5), steps + 1
    return steps


ALL = [arms, harmless_arms, arrays_in_arms, cusum, chosen_lag, without_its_outliers]
ALL += [counts_its_flags, keeps_a_window, root_of_a_score, one_of_several_roots]
