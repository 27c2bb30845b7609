"""Complex arrays, each held as two real ones, as for characteristic functions and periodograms."""

from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np

from quantab.compiler.graph.builder import constant_values
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.protocols import StandIn, called, holds_traced, stands_for
from quantab.compiler.tracing.traced import Traced, as_array

_ADVICE = "of complex numbers (abs, angle, real and imag can be compiled)"
_ON_EACH_PART = (
    *(np.sum, np.mean, np.cumsum, np.copy, np.ravel, np.reshape, np.squeeze, np.expand_dims),
    *(np.transpose, np.swapaxes, np.moveaxis, np.flip, np.roll, np.concatenate, np.stack),
)


class Complex(StandIn):
    dtype = np.dtype(complex)

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag, self.shape, self.ndim = real, imag, real.shape, real.ndim

    def __getitem__(self, index: Any) -> "Complex":
        return Complex(self.real[index], self.imag[index])

    def __bool__(self) -> NoReturn:
        raise Unfusable(f"a test {_ADVICE}")

    @property
    def T(self) -> "Complex":
        return self.transpose()

    def transpose(self, *axes: Any) -> "Complex":
        return Complex(self.real.transpose(*axes), self.imag.transpose(*axes))

    def reshape(self, *shape: Any) -> "Complex":
        return Complex(self.real.reshape(*shape), self.imag.reshape(*shape))

    def conj(self) -> "Complex":
        return _new(self.real, -self.imag)

    conjugate = conj

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _ufunc(ufunc, method, *inputs, **options)

    def handle(self, function: Any, name: str, /, *arguments: Any, **options: Any) -> Any:
        if function in _FUNCTIONS:
            return called(name, _FUNCTIONS[function], *arguments, **options)
        if function not in _ON_EACH_PART or "out" in options:
            raise Unfusable(f"{name} {_ADVICE}")
        first, *rest = arguments
        is_listed = isinstance(first, list | tuple)
        parts = zip(*map(_parts, first), strict=True) if is_listed else _parts(first)
        return Complex(*(function(part, *rest, **options) for part in parts))


@stands_for("complex")
def _ufunc(ufunc: np.ufunc, method: str, *inputs: Any, out: Any = (), **options: Any) -> Any:
    if method == "outer" and ufunc is np.multiply and not (out or options):
        return _product(np.multiply.outer, *inputs)
    if method != "__call__" or options or ufunc not in _FUNCTIONS:
        raise Unfusable(f"{ufunc.__name__} {_ADVICE}")
    result = _FUNCTIONS[ufunc](*inputs)
    if not out or not out[0].shape:  # one of NumPy's scalars never changes: += makes another
        return result
    if not isinstance(out[0], Complex):
        raise Unfusable("a write to an array that was not made by complex arithmetic on the sample")
    out[0].real[...], out[0].imag[...] = _parts(result)
    return out[0]


def _parts(z: Any) -> tuple[Any, Any]:
    z = z if isinstance(z, Complex) else as_array(z)
    return z.real, np.zeros_like(z) if isinstance(z, Traced) else z.imag


def _new(real: Any, imag: Any) -> Complex:
    """Returns an array that shares no memory with those parts, of which one may be a constant."""
    like = real if holds_traced(real) else imag
    return Complex(*(np.full_like(like, part, float) for part in (real, imag)))


def _is_zero(part: Any) -> bool:
    known = constant_values(part.value.node) if isinstance(part, Traced) else part
    return known is not None and not np.any(known)


def _product(times: Callable[..., Any], z: Any, w: Any) -> Complex:
    """Terms that are known to vanish are left out, so 1j * t * x costs one multiplication."""

    def total(*pairs: tuple[Any, Any]) -> Any:
        terms = [times(p, q) for p, q in pairs if not (_is_zero(p) or _is_zero(q))]
        return sum(terms[1:], terms[0]) if terms else np.zeros_like(times(*pairs[0]))

    (a, b), (c, d) = _parts(z), _parts(w)
    return _new(total((a, c), (b if _is_zero(b) else -b, d)), total((a, d), (b, c)))


def _quotient(z: Any, w: Any) -> Any:
    c, d = _parts(w)
    return _product(np.divide, z, c) if _is_zero(d) else z * np.conj(w) / (c * c + d * d)


def _exp(z: Complex) -> Complex:
    on_circle = Complex(np.cos(z.imag), np.sin(z.imag))
    return on_circle if _is_zero(z.real) else on_circle * np.exp(z.real)


def _power(z: Any, exponent: Any) -> Any:
    if holds_traced(exponent) or np.ndim(exponent) or np.iscomplexobj(exponent) or exponent % 1:
        raise Unfusable(f"a power, other than one whole number, {_ADVICE}")
    if exponent < 0:
        return 1 / _power(z, -exponent)
    if exponent < 2:
        return +z if exponent else _new(np.ones_like(z.real), 0)
    half = _power(z, exponent // 2)
    return half * half * z if exponent % 2 else half * half


def _by_parts(ufunc: np.ufunc, *inputs: Any) -> Complex:
    return _new(*map(ufunc, *map(_parts, inputs)))


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{each: partial(_by_parts, each) for each in (np.add, np.subtract, np.negative, np.positive)},
    **{each: partial(_product, each) for each in (np.multiply, np.matmul, np.dot, np.outer)},
    np.divide: _quotient,
    np.exp: _exp,
    np.power: _power,
    np.square: lambda z: z * z,
    np.conjugate: Complex.conj,
    np.absolute: lambda z: np.sqrt(z.real**2 + z.imag**2),
    np.angle: lambda z, deg=False: np.arctan2(z.imag, z.real) * (180 / np.pi if deg else 1),
    np.real: lambda val: val.real,
    np.imag: lambda val: val.imag,
}
