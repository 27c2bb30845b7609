"""NumPy's functions of each number that are more than one operation."""

from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Scan, Unfusable
from quantab.compiler.library.shapes import combining
from quantab.compiler.tracing.protocols import stands_for
from quantab.compiler.tracing.traced import Traced, as_array, elementwise

_MOST_MULTIPLICATIONS = 16  # for a whole power


@stands_for(np.where)
def _where(condition: Any, x: Any = None, y: Any = None) -> Traced:
    if x is None or y is None:
        raise Unfusable("numpy.where with one argument (a mask, as in x[x > 0], can be compiled)")
    x, y = as_array(x), as_array(y)
    return elementwise("where", condition, x, y, dtype=np.result_type(x.dtype, y.dtype))


@stands_for(np.select)
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(condition, choice, default)
    return default


@stands_for(np.clip)
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, limits in ((np.maximum, (a_min, min)), (np.minimum, (a_max, max))):
        for limit in limits:
            a = a if limit is None else bound(a, limit)
    return a


@stands_for(np.power, np.float_power)
def _power(base: Any, exponent: Any) -> Any:
    """Whole and half powers are multiplied out, which is faster and keeps negative bases."""
    if isinstance(exponent, Traced) or np.ndim(exponent) or (2 * exponent) % 1 or not exponent:
        return elementwise("power", base, exponent, dtype=float)
    if abs(exponent) > _MOST_MULTIPLICATIONS:
        return elementwise("power", base, exponent, dtype=float)
    if isinstance(exponent, float) and base.dtype.kind != "f":
        base = base.astype(float)
    if exponent < 0:
        return 1 / _power(base, -exponent)
    if exponent % 1:
        return np.sqrt(base) if exponent < 1 else np.sqrt(base) * _power(base, exponent - 0.5)
    if exponent == 1:
        return base
    if exponent % 2:
        return base * _power(base, exponent - 1)
    return np.square(_power(base, exponent // 2))


@stands_for(np.round, np.around)
def _round(a: Any, decimals: int = 0) -> Any:
    rounded = np.rint(a * 10.0**decimals) / 10.0**decimals if decimals else np.rint(a)
    return rounded.astype(a.dtype)


@stands_for(np.nan_to_num)
def _nan_to_num(x: Any, *, nan: float = 0, posinf: Any = np.inf, neginf: Any = -np.inf) -> Any:
    """NumPy's own stand-in for infinity is infinite in float32."""
    return _select([x != x, x == np.inf, x == -np.inf], [nan, posinf, neginf], x)


@stands_for(np.isclose)
def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return (abs(a - b) <= atol + rtol * abs(b)) & (abs(b) < np.inf) | (a == b)


stands_for(np.allclose)(lambda *given, **options: _isclose(*given, **options).all())
stands_for(np.triu)(lambda m, k=0: _where(~np.tri(m.shape[-2], m.shape[-1], k - 1, bool), m, False))
stands_for(np.tril)(lambda m, k=0: _where(np.tri(m.shape[-2], m.shape[-1], k, bool), m, False))


@stands_for(np.diff)
def _diff(a: Traced, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    parts = [each for each in (prepend, a, append) if each is not None]
    before = (slice(None),) * (axis % a.ndim)
    if len(parts) > 1:
        end_shape = a[(*before, slice(1))].shape
        shaped = [each if np.ndim(each) else np.full(end_shape, each) for each in parts]
        a = combining(np.concatenate, shaped, axis)
    for _ in range(n):
        later, earlier = (*before, slice(1, None)), (*before, slice(-1))
        if (steps := _steps_of_a_sum(a, axis)) is not None:
            a = steps[later]
        else:
            a = (np.not_equal if a.dtype == bool else np.subtract)(a[later], a[earlier])
    return a


def _steps_of_a_sum(a: Traced, axis: int) -> Traced | None:
    """A random walk's steps are known, and to more digits than its differences would have."""
    value = a.value
    is_last = axis % a.ndim == a.ndim - 1 != value.rows.axis
    if isinstance(node := value.node, Scan) and node.how == "sum" and is_last:
        is_whole = node.shape[-1] == a.shape[-1]
        return Traced.of(value._replace(node=node.operands[0]), a.dtype) if is_whole else None
    return None
