"""One face for SciPy's kinds of univariate law: frozen, unfrozen, and the newer classes."""

from collections.abc import Callable
from time import thread_time
from typing import Any

import numpy as np
from scipy import stats

from quantab.compiler.graph.nodes import Unfusable

Function = Callable[[np.ndarray], np.ndarray]

_MOST_SECONDS = 5.0  # of CPU time in the law's own functions
_NEWER_NAMES = {"sf": "ccdf", "ppf": "icdf", "isf": "iccdf"}
_INTEGRATED = "skewnorm", "genhyperbolic", "geninvgauss"
_FAMILIES = stats.rv_continuous, stats.rv_discrete


class ScipyLaw:
    def __init__(self, null: Any) -> None:
        family = getattr(null, "dist", null)
        self.null: Any = null
        self.family: Any = family if isinstance(family, _FAMILIES) else None
        self._seconds = 0.0
        if self.family is None and not all(hasattr(null, name) for name in ("iccdf", "sample")):
            raise Unfusable(
                "a law that is not one of SciPy's univariate distributions, "
                "nor its multivariate normal or t"
            )
        if null is self.family and self.family.numargs and not hasattr(null, "xk"):
            raise Unfusable("a law whose shape parameters are not given")
        low, high = null.support()
        if np.ndim(low) or np.ndim(high):
            raise Unfusable("a law with arrays for parameters")
        if not low <= high:
            raise Unfusable("a law with invalid parameters")
        self.support = float(low), float(high)

    @property
    def is_discrete(self) -> bool:
        if self.family is None:
            return any(kind.__name__ == "DiscreteDistribution" for kind in type(self.null).__mro__)
        return isinstance(self.family, stats.rv_discrete)

    @property
    def integrates_its_cdf(self) -> bool:
        """Told from its kind, not from a clock, so that a law always gets the same table."""
        if self.family is None:
            return any(map(_is_integrated, getattr(self.null, "components", [self.null])))
        return self.lacks("cdf") or self.family.name in _INTEGRATED

    def lacks(self, name: str) -> bool:
        """Whether SciPy would fall back on a search, a sum or an integral for each value."""
        own = getattr(type(self.family), f"_{name}", None)
        return any(own is getattr(kind, f"_{name}", NotImplemented) for kind in _FAMILIES)

    def function(self, name: str) -> Function:
        """By its older name. It gives up as soon as it is plain that it would take too long."""
        method = getattr(self.null, name if self.family else _NEWER_NAMES.get(name, name))

        def in_time(x: np.ndarray) -> np.ndarray:
            flat, out = np.ravel(x), np.empty(np.size(x))
            done, size = 0, 16
            while done < len(flat):
                began = thread_time()
                out[done : done + size] = method(flat[done : done + size])
                spent = thread_time() - began
                self._seconds += spent
                if self._seconds > _MOST_SECONDS:
                    raise Unfusable(f"a law whose {name} is too slow to be tabulated")
                done, size = done + size, size * (16 if spent < 0.02 else 2 if spent < 0.2 else 1)
            return out.reshape(np.shape(x))

        return in_time


def _is_integrated(newer: Any) -> bool:
    """A truncated law's tails are integrals, and so are those of any law made from it."""
    if type(newer).__name__ == "TruncatedDistribution":
        return True
    return hasattr(newer, "_dist") and _is_integrated(newer._dist)


def least_reaching(cdf: Function, p: np.ndarray, low: float, high: float) -> np.ndarray:
    """The least float in (low, high] at which cdf reaches each p, by bisection on its bits."""
    below, above = (np.full(p.shape, _ordered(np.float64(x).view(np.int64))) for x in (low, high))
    while (above > below + 1).any():
        middle = (below >> 1) + (above >> 1) + ((below | above) & 1)
        distinct, which = np.unique(middle, return_inverse=True)
        reached = cdf(_ordered(distinct).view(float))[which].reshape(p.shape) >= p
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    return _ordered(above).view(float)


def _ordered(bits: Any) -> Any:
    """Turns floats' bits into integers in the floats' order, and back."""
    return bits ^ ((bits >> 63) & np.int64(2**63 - 1))
