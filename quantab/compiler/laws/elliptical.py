"""SciPy's multivariate normal and t laws, as a kernel draws them."""

from dataclasses import dataclass

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.laws import digits
from quantab.compiler.laws.continuous import Continuous


@dataclass(frozen=True, eq=False)
class Elliptical:
    """A sample holds its observations end to end, each of as many values as the centre has."""

    centre: np.ndarray
    factor: np.ndarray  # lower triangular
    divisor: Continuous | None  # the law of a number that divides each observation, for t
    struct, dtype, support = "Elliptical", float, (-np.inf, np.inf)

    @property
    def constants(self) -> np.ndarray:
        divisor = self.divisor.constants if self.divisor else np.zeros(0)
        heading = len(self.centre), self.divisor is not None
        return np.concatenate([heading, self.centre, self.factor.ravel(), divisor])

    def draw(self, seed: int, numbers: np.ndarray, n: int, is_fine: bool = True) -> np.ndarray:
        normal = digits.normal(seed, numbers, n, is_fine)
        spread = normal.reshape(len(numbers), -1, len(self.centre)) @ self.factor.T
        if self.divisor:
            spread /= self.divisor.draw(seed, numbers, spread.shape[1], is_fine)[..., None]
        return (self.centre + spread).reshape(len(numbers), n)


def factor_of(covariance: np.ndarray) -> np.ndarray:
    """Cholesky's, which a singular covariance has too."""
    if not np.isfinite(covariance).all():
        raise Unfusable("a law with invalid parameters")
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        variances, axes = np.linalg.eigh(covariance)
        _, upper = np.linalg.qr((axes * np.sqrt(variances.clip(0))).T)
        return upper.T * np.where(np.diag(upper) < 0, -1, 1)
