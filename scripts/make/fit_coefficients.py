"""Makes the polynomial coefficients in gpu_sim/kernels/elementary.cuh again, and prints them.

.venv/bin/python -m scripts.make.fit_coefficients
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

Function = Callable[[np.ndarray], np.ndarray]

GRID_POINTS = 4000


@dataclass(frozen=True)
class Fit:
    """A sum of `powers` of x, as near as can be to `target` from `low` to `high`."""

    target: Function  # the function, less the leading term that the kernel adds exactly
    powers: range
    low: float
    high: float
    unit: Function  # what the error is divided by

    def coefficients(self) -> np.ndarray:
        """Those whose largest error on the grid is least."""
        terms, target = self._on_grid()
        # The errors are below the solver's tolerance. So it is given an orthonormal basis, and only
        # what least squares leaves over, scaled up to one.
        basis, triangle = np.linalg.qr(terms)
        least_squares = basis.T @ target
        left_over = target - basis @ least_squares
        scale = np.abs(left_over).max()
        correction = scale * _minimax(basis, left_over / scale)
        return np.linalg.solve(triangle, least_squares + correction)

    def largest_error(self, coefficients: np.ndarray) -> float:
        terms, target = self._on_grid()
        return np.abs(terms @ coefficients - target).max()

    def _on_grid(self) -> tuple[np.ndarray, np.ndarray]:
        x = np.linspace(self.low, self.high, GRID_POINTS)
        x = x[x != 0]  # where every fit is exact, and a unit may be zero
        terms = x[:, None] ** np.array(self.powers)
        return terms / self.unit(x)[:, None], self.target(x) / self.unit(x)


# In the header's order.
FITS = {
    "logarithm": Fit(lambda f: np.log1p(f) - f, range(2, 10), 0.5**0.5 - 1, 2**0.5 - 1, np.log1p),
    "Exponential": Fit(lambda r: np.expm1(r) - r, range(2, 7), -0.3466, 0.3466, np.abs),
    "sine": Fit(lambda x: np.sin(x) - x, range(3, 10, 2), 0, np.pi / 2, np.abs),
    "cosine": Fit(lambda x: np.cos(x) - 1, range(2, 9, 2), 0, np.pi / 2, np.ones_like),
    "arcsine": Fit(lambda s: np.arcsin(s) - s, range(3, 12, 2), 0, 0.5, np.abs),
}


def _minimax(terms: np.ndarray, target: np.ndarray) -> np.ndarray:
    """A linear program: find c and the least bound with -bound <= terms c - target <= bound."""
    ones = np.ones((len(target), 1))
    cost = np.append(np.zeros(terms.shape[1]), 1)
    sides = np.block([[terms, -ones], [-terms, -ones]])
    solution = linprog(cost, sides, np.concatenate([target, -target]), bounds=(None, None))
    if not solution.success:
        raise RuntimeError(solution.message)
    return solution.x[:-1]


if __name__ == "__main__":
    for name, fit in FITS.items():
        fitted = fit.coefficients()
        rounded = fitted.astype(np.float32)
        before, after = fit.largest_error(fitted), fit.largest_error(rounded)
        print(f"{name}: largest error {before:.2g}, and {after:.2g} with float32 coefficients")
        print("  " + ", ".join(f"{each:.9g}f" for each in rounded))
