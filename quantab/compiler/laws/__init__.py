"""A SciPy law as a kernel draws it: see gpu_sim/kernels/laws.cuh."""

import pickle
import warnings
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, Protocol

import numpy as np
from scipy import stats

from cpu_fallback import draws
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.laws.continuous import continuous
from quantab.compiler.laws.discrete import discrete
from quantab.compiler.laws.scipy_laws import ScipyLaw

_MOST_REMEMBERED = 64
_recent: dict[object, tuple[Any, "Law | str"]] = {}


class Law(Protocol):
    @property
    def struct(self) -> str:
        """Its name in laws.cuh."""

    @property
    def constants(self) -> np.ndarray: ...

    @property
    def dtype(self) -> type:
        """Of the samples that SciPy would give."""

    @property
    def support(self) -> tuple[float, float]: ...

    def draw(self, seed: int, numbers: np.ndarray, n: int) -> np.ndarray:
        """The kernel's samples for those replicates, in float64, one to a row."""


@dataclass(frozen=True)
class Normal:
    mean: float = 0.0
    deviation: float = 1.0
    struct, dtype, support = "AnyNormal", float, (-np.inf, np.inf)

    @property
    def constants(self) -> np.ndarray:
        return np.array([self.mean, self.deviation])

    def draw(self, seed: int, numbers: np.ndarray, n: int) -> np.ndarray:
        return self.mean + self.deviation * draws.normal_at(seed, numbers, n).astype(float)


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


def _fitted_or_why_not(null: Any) -> Law | str:
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy's, about far tails: the fit has its own check
            return _fitted(ScipyLaw(null))
    except Unfusable as why:
        return str(why)
    except (ArithmeticError, RuntimeError, TypeError, ValueError) as error:
        return f"a law that fails when it is tabulated ({type(error).__name__}: {error})"


def _fitted(law: ScipyLaw) -> Law:
    if type(law.family) is type(stats.norm):
        return Normal(float(law.null.mean()), float(law.null.std()))
    if hasattr(stats, "Normal") and issubclass(type(law.null), stats.Normal):
        return Normal(float(law.null.mean()), float(law.null.standard_deviation()))
    return discrete(law) if law.is_discrete else continuous(law)
