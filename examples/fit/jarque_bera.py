"""Skewness and kurtosis together. Large values reject normality.

Jarque and Bera (1987), International Statistical Review 55, 163-172.
"""


def jarque_bera(x):
    d = x - x.mean(axis=1, keepdims=True)
    squares = d * d
    m2, m3, m4 = squares.mean(axis=1), (squares * d).mean(axis=1), (squares**2).mean(axis=1)
    return x.shape[1] / 6 * (m3**2 / m2**3 + (m4 / m2**2 - 3) ** 2 / 4)
