"""Park and Wang's robustified t statistics, and Student's t to check the engine against."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import scipy

from cpu_fallback import draws
from cpu_fallback.formulas import robust_t
from cpu_fallback.formulas.estimators import NORMAL_QUARTILE, mean_and_deviation
from gpu_sim.cells import ControlledCells, ShiftScaleCells
from gpu_sim.kernel import Kernel
from quantab.statistics.parameters import SAMPLE_SIZE, Choice
from quantab.statistics.statistic import Statistic
from quantab.statistics.trends import towards_normal

if TYPE_CHECKING:
    from quantab.statistics.exact.robust_ta import UpperTail

PAIRS = Choice("pairs", ("distinct", "inclusive"))


def _kernel(name: str, estimator: robust_t.Estimator, method: str, n: int) -> Kernel:
    if method == "plain":
        return Kernel(name, n, draws.normal, partial(robust_t.statistic, estimator))
    formula = partial(robust_t.shift_and_scale, estimator)
    return Kernel(f"{name}_conditional", n, draws.normal, formula, cells=ShiftScaleCells)


def _ta_tail(n: int) -> "UpperTail":
    from quantab.statistics.exact.robust_ta import upper_tail  # SciPy's splines are slow to import

    return upper_tail(n)


def _tb_kernel(method: str, n: int, pairs: str) -> Kernel:
    estimator = partial(robust_t.hodges_lehmann_shamos, pairs=pairs)
    kernel, weights = _kernel("robust_tb", estimator, method, n), _first_guesses(n, pairs)
    if method == "conditional":
        formula = partial(robust_t.with_controls, estimator, weights)
        kernel = replace(kernel, formula=formula, cells=ControlledCells)
    return replace(kernel, constants=np.hstack([pairs == "inclusive", *weights]))


def _tb_control_means(n: int, pairs: str) -> np.ndarray:
    """Of L, L^2 and M^2. The standardised residuals are independent of the deviation."""
    from quantab.statistics.exact.normal_order import contrast_moments

    for_sum, for_distance = _first_guesses(n, pairs).astype(float)
    mean, mean_square = contrast_moments(for_distance)
    mean_deviation = np.sqrt(2 / (n - 1)) * scipy.special.poch((n - 1) / 2, 0.5)
    return np.array([mean / mean_deviation, mean_square, n * contrast_moments(for_sum / 2)[1]])


def _first_guesses(n: int, pairs: str) -> np.ndarray:
    """L-estimators of the median sum and distance, with the same influence at the normal law."""
    z = scipy.special.ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    shamos = np.sqrt(2) * NORMAL_QUARTILE
    for_sum = np.exp(-(z**2) / 2)
    for_distance = np.exp(-((z - shamos) ** 2) / 2) - np.exp(-((z + shamos) ** 2) / 2)
    # The distances' median is larger in small samples, and smaller if n zeros are among them.
    expected = shamos * (1 + (0.42 if pairs == "distinct" else -1.9) / n)
    weights = 2 * for_sum / for_sum.sum(), expected * for_distance / (for_distance @ z)
    return np.array(weights, np.float32)


STATISTICS = [
    Statistic(
        "robust_ta",
        "sqrt(2n/pi) c (median - mu) / MAD, c = 0.67449 and the MAD unscaled; normal samples",
        (SAMPLE_SIZE,),
        methods=("conditional", "plain"),
        kernel=partial(_kernel, "robust_ta", robust_t.median_mad),
        exact_tail=_ta_tail,
        symmetric=True,
        normal_limit=True,
    ),
    Statistic(
        "robust_tb",
        "sqrt(6n/pi) c (Hodges-Lehmann - mu) / Shamos, c = 0.67449, over pairs i < j (distinct) "
        "or i <= j (inclusive); normal samples",
        (SAMPLE_SIZE, PAIRS),
        methods=("conditional", "plain"),
        kernel=_tb_kernel,
        control_means=_tb_control_means,
        trend=towards_normal(period=4),
        cost=6,
        symmetric=True,
        normal_limit=True,
    ),
    Statistic(
        "student_t",
        "sqrt(n) (mean - mu) / standard deviation; normal samples",
        (SAMPLE_SIZE,),
        kernel=partial(_kernel, "student_t", mean_and_deviation),
        freedom=lambda n: n - 1,
        symmetric=True,
        normal_limit=True,
    ),
]
