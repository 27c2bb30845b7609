"""A SciPy law as a kernel draws it: see gpu_sim/kernels/laws.cuh."""

import pickle
import warnings
from dataclasses import dataclass
from functools import lru_cache
from hashlib import sha256
from typing import Any

import numpy as np
from scipy import stats

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.laws import digits
from quantab.compiler.laws.continuous import continuous
from quantab.compiler.laws.discrete import discrete
from quantab.compiler.laws.elliptical import Elliptical, factor_of
from quantab.compiler.laws.law import Law
from quantab.compiler.laws.scipy_laws import ScipyLaw

_MOST_REMEMBERED = 64
_recent: dict[object, tuple[Any, Law | str]] = {}


@dataclass(frozen=True)
class Normal:
    mean: float = 0.0
    deviation: float = 1.0
    struct, dtype, support = "AnyNormal", float, (-np.inf, np.inf)

    @property
    def constants(self) -> np.ndarray:
        return np.array([self.mean, self.deviation])

    def draw(self, seed: int, numbers: np.ndarray, n: int, is_fine: bool = True) -> np.ndarray:
        return self.mean + self.deviation * digits.normal(seed, numbers, n, is_fine)


def law_of(null: Any) -> Law:
    """Raises Unfusable unless the kernel can draw it accurately. Recent fits are remembered."""
    key: object
    try:
        # A pickle only names its class, which may since have been defined anew.
        key = type(getattr(null, "dist", null)), sha256(pickle.dumps(null)).digest()
    except (pickle.PicklingError, AttributeError, TypeError):  # such as a class made in a function
        key = id(null)
    if key not in _recent:
        if len(_recent) >= _MOST_REMEMBERED:
            _recent.clear()
        _recent[key] = null, _fitted_or_why_not(null)  # keeping null keeps its id its own
    _, law = _recent[key]
    if isinstance(law, str):
        raise Unfusable(law)
    return law


@lru_cache(maxsize=256)
def tabulated(family: Any, *shapes: float) -> Law:
    """One of SciPy's families, at location 0 and scale 1."""
    return law_of(family(*(each if each % 1 else int(each) for each in shapes)))


def _fitted_or_why_not(null: Any) -> Law | str:
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy's, about far tails: the fit has its own check
            return _of_several_variables(null) or _fitted(ScipyLaw(null))
    except Unfusable as why:
        return str(why)
    except (ArithmeticError, RuntimeError, TypeError, ValueError) as error:
        return f"a law that fails when it is tabulated ({type(error).__name__}: {error})"


def _of_several_variables(null: Any) -> Law | None:
    kind = type(null).__name__
    if kind == "multivariate_normal_frozen":
        return Elliptical(null.mean, factor_of(null.cov), None)
    if kind == "multivariate_t_frozen":
        divisor = continuous(ScipyLaw(stats.chi(null.df, scale=null.df**-0.5)))
        return Elliptical(null.loc, factor_of(null.shape), divisor)
    return None


def _normal(mean: float, deviation: float) -> Normal:
    if not 1e-36 < deviation < 1e36:
        raise Unfusable("a law whose scale is beyond float32's range")
    return Normal(float(mean), float(deviation))


def _fitted(law: ScipyLaw) -> Law:
    if type(law.family) is type(stats.norm):
        return _normal(law.null.mean(), law.null.std())
    if hasattr(stats, "Normal") and issubclass(type(law.null), stats.Normal):
        return _normal(law.null.mean(), law.null.standard_deviation())
    return discrete(law) if law.is_discrete else continuous(law)
