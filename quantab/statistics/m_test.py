"""Khan and Yunus's score M-tests.

Negating the errors negates each statistic, so all three laws are symmetric, whatever the design.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from cpu_fallback import draws
from cpu_fallback.formulas import m_test
from gpu_sim.kernel import LARGEST_SAMPLE, Kernel
from quantab.errors import QuantabError
from quantab.statistics.parameters import SAMPLE_SIZE, Choice, Design, Setting, Size
from quantab.statistics.statistic import Statistic
from quantab.statistics.trends import towards_normal

PSI = Choice("psi", tuple(m_test.SCORES))

_SCORES = "a = psi((y - M-estimate) / S), S = MAD / 0.67449; normal errors"


def _location_kernel(method: str, n: int, psi: str) -> Kernel:
    formula = partial(m_test.location_statistic, m_test.SCORES[psi])
    return Kernel(f"m_location_{psi}", n, draws.normal, formula)


def _regression_kernel(x: np.ndarray, psi: str) -> Kernel:
    x = (x - x.min()) / np.ptp(x)  # so that squares neither overflow nor vanish
    design = (x - x.mean()) / x.std()
    formula = partial(m_test.slope_statistic, m_test.SCORES[psi], design)
    return Kernel(f"m_slope_{psi}", len(x), draws.normal, formula, design)


def _two_sample_kernel(method: str, n1: int, n2: int, psi: str) -> Kernel:
    return _regression_kernel(np.repeat([0.0, 1.0], [n1, n2]), psi)


def _slope_kernel(method: str, x: str, psi: str) -> Kernel:
    return _regression_kernel(Design.read(x), psi)


def _long_regression(x: ArrayLike, psi: str) -> tuple[np.ndarray, np.ndarray, str]:
    """x is checked here, as it may be longer than a table's."""
    values = Design.read(x)
    if values.ndim != 1:
        raise QuantabError("x must be one list of numbers")
    if not np.isfinite(values).all() or np.ptp(values) == 0:
        raise QuantabError("the values of x must be finite, and not all equal")
    return *np.unique(values, return_counts=True), psi


def _check_total(n1: int, n2: int, psi: str) -> None:
    if n1 + n2 > LARGEST_SAMPLE:
        raise QuantabError(f"n1 + n2 must be at most {LARGEST_SAMPLE:,}, not {n1 + n2:,}")


def _smaller_first(setting: Setting) -> Setting:
    n1, n2 = sorted([setting["n1"], setting["n2"]])
    return {**setting, "n1": n1, "n2": n2}


def standard_design(x: np.ndarray) -> np.ndarray:
    """Each row sorted and put on 0 to 1, less the last digits, which a change of units disturbs."""
    x = np.sort(x, axis=-1)
    shares = (x - x[..., :1]) / (x[..., -1:] - x[..., :1])
    # In binary first: a share such as 1/1024 lies just where decimal rounding is undecided.
    return (np.round(shares * 2**28) / 2**28).round(8)


def _free_of_units(setting: Setting) -> Setting:
    (x,) = Design("x").values(standard_design(Design.read(setting["x"])))
    return {**setting, "x": x}


STATISTICS = [
    Statistic(
        "m_location",
        f"sum psi((y - theta0) / S) / sqrt(sum a^2), {_SCORES}",
        (SAMPLE_SIZE, PSI),
        kernel=_location_kernel,
        trend=towards_normal(period=2),
        symmetric=True,
        normal_limit=True,
    ),
    Statistic(
        "m_two_sample",
        f"sum of a over the second sample / sqrt(mean(a^2) n1 n2 / (n1 + n2)), {_SCORES}",
        (
            Size("n1", 2, LARGEST_SAMPLE - 2, range(3, 16), example=lambda n: n // 2),
            Size("n2", 2, LARGEST_SAMPLE - 2, range(3, 16), example=lambda n: n - n // 2),
            PSI,
        ),
        kernel=_two_sample_kernel,
        regression=lambda n1, n2, psi: (np.array([0.0, 1.0]), np.array([n1, n2]), psi),
        symmetric=True,
        normal_limit=True,
        check=_check_total,
        sample_size=lambda setting: setting["n1"] + setting["n2"],
        canonical=_smaller_first,
    ),
    Statistic(
        "m_slope",
        f"sum (x - mean x) a / sqrt(mean(a^2) sum (x - mean x)^2), {_SCORES}",
        (Design("x"), PSI),
        kernel=_slope_kernel,
        regression=_long_regression,
        symmetric=True,
        normal_limit=True,
        sample_size=lambda setting: len(Design.read(setting["x"])),
        canonical=_free_of_units,
    ),
]
