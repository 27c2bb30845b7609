"""Complex arrays, each held as two real ones."""

from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.protocols import StandIn, stands_for
from quantab.compiler.tracing.traced import Traced


class Spectrum(StandIn):
    """Complex numbers, as far as a periodogram needs them."""

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag, self.shape, self.ndim = real, imag, real.shape, real.ndim

    def __getitem__(self, index: Any) -> "Spectrum":
        return Spectrum(self.real[index], self.imag[index])

    def conj(self) -> "Spectrum":
        return Spectrum(self.real, -self.imag)

    conjugate = conj

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        (a, b), (c, d) = (_parts(each) for each in (inputs[0], inputs[-1]))
        name = ufunc.__name__ if method == "__call__" and not options else ""
        if name == "absolute":
            return np.sqrt(a * a + b * b)
        if name == "conjugate":
            return self.conj()
        if name in ("add", "subtract"):
            return Spectrum(ufunc(a, c), ufunc(b, d))
        if name == "multiply":
            return Spectrum(a * c - b * d, a * d + b * c)
        if name == "divide":
            return Spectrum((a * c + b * d) / (c * c + d * d), (b * c - a * d) / (c * c + d * d))
        raise Unfusable(f"{ufunc.__name__} of complex numbers (abs, real and imag can be fused)")

    def handle(self, function: Any, name: str, /, *arguments: Any, **options: Any) -> Any:
        if function not in (np.real, np.imag):
            raise Unfusable(f"{name} of complex numbers (abs, real and imag can be fused)")
        return self.real if function is np.real else self.imag


@stands_for("complex")
def _with_a_complex_constant(ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    raise Unfusable("a constant of type complex128")


def _parts(number: Any) -> tuple[Any, Any]:
    return (number, 0) if isinstance(number, Traced) else (number.real, number.imag)
