"""Makes the coefficients of the kernels' NumPy and SciPy functions again, and prints them.

.venv/bin/python -m scripts.make.fit_functions
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from scripts.make.fit_coefficients import GRID_POINTS, Fit


@dataclass(frozen=True)
class MillsFit:
    """ndtr(-a) exp(a^2 / 2) as (1/2 + a P(a)) / (1 + a Q(a)). The coefficients are P's, then Q's.

    Least squares of the relative error, made linear by the last round's denominator.
    """

    above: int = 4
    below: int = 5
    high: float = 15.0

    def coefficients(self) -> np.ndarray:
        top, bottom, target = self._on_grid()
        terms, unit = np.hstack([top, -target[:, None] * bottom]), target
        for _ in range(10):
            found = np.linalg.lstsq(terms / unit[:, None], (target - 0.5) / unit)[0]
            unit = target * (1 + bottom @ found[self.above :])
        return found

    def largest_error(self, coefficients: np.ndarray) -> float:
        top, bottom, target = self._on_grid()
        p, q = np.split(coefficients, [self.above])
        return np.abs((0.5 + top @ p) / (1 + bottom @ q) / target - 1).max()

    def _on_grid(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        a = self.high * np.linspace(0, 1, GRID_POINTS) ** 3
        powers = a[:, None] ** np.arange(1, self.below + 1)
        return powers[:, : self.above], powers, special.erfcx(a / 2**0.5) / 2


def _erfinv_ratio(w: np.ndarray) -> np.ndarray:
    """erfinv(x) / x, where w = -log(1 - x^2)."""
    x = np.sqrt(-np.expm1(-w))
    return special.erfcinv(np.exp(-w) / (1 + x)) / x


def _middle(t: np.ndarray) -> np.ndarray:
    return _erfinv_ratio(t + 2.5)


def _tail(t: np.ndarray) -> np.ndarray:
    return _erfinv_ratio((t + 0.25) ** -2) * (t + 0.25)


def _gammaln(f: np.ndarray) -> np.ndarray:
    return special.gammaln(2 + f)


FITS: dict[str, Fit | MillsFit] = {
    "exp_of_sum": Fit(lambda r: np.expm1(r) - r, range(2, 7), -0.3466, 0.3466, np.abs),
    "arctan2": Fit(lambda t: np.arctan(t) - t, range(3, 19, 2), 0, 1, np.arctan),
    "mills": MillsFit(),
    "erf": Fit(lambda x: special.erf(x) - x, range(1, 15, 2), 0, 1, special.erf),
    "erfinv, middle": Fit(_middle, range(10), -2.4999, 2.5, _middle),
    "erfinv, tail": Fit(_tail, range(11), 104**-0.5 - 0.25, 5**-0.5 - 0.25, _tail),
    "gammaln": Fit(_gammaln, range(1, 10), -0.5, 0.5, lambda f: np.abs(_gammaln(f))),
}

if __name__ == "__main__":
    for name, fit in FITS.items():
        rounded = fit.coefficients().astype(np.float32)
        print(f"{name}: largest error {fit.largest_error(rounded):.2g}")
        print("  " + ", ".join(f"{each:.9g}f" for each in rounded))
