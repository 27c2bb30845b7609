"""The gamma and beta functions of scipy.special, and the distribution functions made of them.

What depends only on a law's parameters is worked out once for a replicate, or here in float64.
"""

from math import factorial
from typing import Any

import numpy as np
from scipy import special

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.protocols import holds_traced, stands_for
from quantab.compiler.tracing.traced import elementwise

_SHIFT = 8  # takes an argument to where the asymptotic series is good

stands_for(special.digamma)(lambda x: elementwise("digamma", x, dtype=float))


@stands_for(special.polygamma)
def _polygamma(n: Any, x: Any) -> Any:
    """Left of zero it gives NaN, which leaves the replicate to the function itself."""
    if holds_traced(n) or np.ndim(n) or n != int(n) or not 0 <= n <= 8:
        raise Unfusable("scipy.special.polygamma, other than of one order from 0 to 8")
    if not (n := int(n)):
        return special.digamma(x)
    u = 1 / (x + _SHIFT)
    series = 1 / n + u / 2
    for k, bernoulli in ((2, 1 / 6), (4, -1 / 30), (6, 1 / 42), (8, -1 / 30)):
        series = series + u**k * (bernoulli * special.poch(n + 1, k - 1) / factorial(k))
    total = u**n * series
    for step in reversed(range(_SHIFT)):
        total = total + (x + step) ** -(n + 1)
    return np.where(x > 0, total * ((-1) ** (n + 1) * factorial(n)), np.nan)


@stands_for(special.gamma)
def _gamma(x: Any) -> Any:
    sign = np.where(x >= 0, 1, np.where(x % 1 == 0, np.nan, np.where(x % 2 < 1, 1, -1)))
    return sign * np.exp(special.gammaln(x))


def _stirling_error(a: Any) -> Any:
    """log gamma(a) - (a - 1/2) log a + a, which is small where its terms are large."""
    near = special.gammaln(a) - (a - 0.5) * np.log(a) + a
    far = np.log(2 * np.pi) / 2 + (1 / 12 - (1 / 360 - 1 / 1260 / a**2) / a**2) / a
    return np.where(a > _SHIFT, far, near)


@stands_for(special.betaln)
def _betaln(a: Any, b: Any) -> Any:
    errors = _stirling_error(a) + _stirling_error(b) - _stirling_error(a + b)
    return errors - a * np.log1p(b / a) - b * np.log1p(a / b) + np.log(1 / a + 1 / b) / 2


stands_for(special.beta)(lambda a, b: np.exp(_betaln(a, b)))


def gamma_tails(a: Any, x: Any) -> tuple[Any, Any]:
    """The lower and the upper. The smaller is worked out, and so keeps its digits."""
    ratio = np.minimum(x, 1e30) / a
    front = np.exp(a * (np.log(ratio) - (ratio - 1)) + (np.log(a) / 2 - _stirling_error(a)))
    tail = front * elementwise("gamma_fraction", a, np.minimum(x, 1e30), dtype=float)
    is_lower = x < a + 1
    return np.where(is_lower, tail, 1 - tail), np.where(is_lower, 1 - tail, tail)


def beta_tails(a: Any, b: Any, x: Any, rest: Any) -> tuple[Any, Any]:
    """As `gamma_tails`. `rest` is 1 - x, which the caller may know to more digits."""
    logs = (np.log1p(-np.minimum(x, rest)), np.log(np.minimum(x, rest)))
    of_x, of_rest = np.where(x < rest, logs[1], logs[0]), np.where(x < rest, *logs)
    front = np.exp(a * of_x + b * of_rest - special.betaln(a, b))
    is_lower = x < (a + 1) / (a + b + 2)
    p, q, y = (np.where(is_lower, *pair) for pair in ((a, b), (b, a), (x, rest)))
    tail = front / p * elementwise("beta_fraction", p, q, y, dtype=float)
    return np.where(is_lower, tail, 1 - tail), np.where(is_lower, 1 - tail, tail)


def f_tails(m: Any, n: Any, f: Any) -> tuple[Any, Any]:
    ratio = m * np.minimum(f, 1e30) / n
    return beta_tails(m / 2, n / 2, ratio / (1 + ratio), 1 / (1 + ratio))


@stands_for(special.logsumexp)
def _logsumexp(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    top = a.max(axis, keepdims=True)
    return np.log(np.exp(a - top).sum(axis, keepdims=keepdims)) + a.max(axis, keepdims=keepdims)


@stands_for(special.softmax)
def _softmax(x: Any, axis: Any = None) -> Any:
    return np.exp(x - _logsumexp(x, axis, keepdims=True))


@stands_for(special.stdtr)
def student_cdf(df: Any, t: Any) -> Any:
    tail = f_tails(1, df, t * t)[1] / 2
    return np.where(t < 0, tail, 1 - tail)


for _side, _suffix in enumerate(("", "c")):
    for _name, _tails in {
        "gammainc": gamma_tails,
        "betainc": lambda a, b, x: beta_tails(a, b, x, 1 - x),
        "chdtr": lambda df, x: gamma_tails(df / 2, x / 2),
        "fdtr": f_tails,
    }.items():
        if hasattr(special, _name + _suffix):  # SciPy 1.11 has no betaincc
            stands_for(getattr(special, _name + _suffix))(
                lambda *given, tails=_tails, side=_side: tails(*given)[side]
            )
