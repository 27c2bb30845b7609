"""Linear filters, and the discrete Fourier transform of a short series."""

from functools import partial
from typing import Any

import numpy as np
import scipy.fft
import scipy.signal

from quantab.compiler.graph.nodes import Routine, Unfusable
from quantab.compiler.library.complex_numbers import Complex
from quantab.compiler.library.products import matmul
from quantab.compiler.tracing.protocols import stands_for
from quantab.compiler.tracing.traced import Traced, as_array, operand
from quantab.compiler.tracing.values import through_routine

_LONGEST_TRANSFORM = 256  # it is a product with a matrix, which a longer FFT would beat
_FILTER = Routine("linear_filter", "matrices.cuh")


@stands_for(scipy.signal.lfilter)
def _lfilter(b: Any, a: Any, x: Any, axis: int = -1, zi: Any = None) -> Any:
    b, a, series = np.atleast_1d(as_array(b)), np.atleast_1d(as_array(a)), np.moveaxis(x, axis, -1)
    n, order = series.shape[-1], max(len(a), len(b)) - 1
    b, a = (np.append(each, np.zeros(order + 1 - len(each))) / a[0] for each in (b, a))
    start = np.zeros(order) if zi is None else np.moveaxis(as_array(zi), axis, -1)
    parts = [operand(each) for each in (series, start, np.zeros(1), b, a) if each.size]
    room = Traced.of(through_routine(_FILTER, parts, (n, order)), float)
    y, final = (np.moveaxis(part, -1, axis) for part in (room[..., :n], room[..., n : n + order]))
    return y if zi is None else (y.copy(), final.copy())


@stands_for(np.convolve)
def _convolve(a: Any, v: Any, mode: str = "full") -> Any:
    short, long = sorted((as_array(a), as_array(v)), key=len)
    spare = len(short) - 1
    widths = {"full": (spare, spare), "same": (spare - spare // 2, spare // 2), "valid": (0, 0)}[
        mode
    ]
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(long, widths), len(short))
    return (windows * short[::-1]).sum(-1)


stands_for(np.correlate)(lambda a, v, mode="valid": _convolve(a, as_array(v)[::-1], mode))


def _transform(
    of_numbers: Any, a: Any, n: int | None = None, axis: int = -1, norm: Any = None
) -> Complex:
    series = np.moveaxis(a, axis, -1)
    if max(series.shape[-1], n or 0) > _LONGEST_TRANSFORM:
        raise Unfusable(f"a Fourier transform of over {_LONGEST_TRANSFORM} values")
    matrix = of_numbers(np.eye(series.shape[-1]), n, norm=norm)
    parts = np.split(matmul(series, np.hstack([matrix.real, matrix.imag])), 2, -1)
    return Complex(*(np.moveaxis(each, -1, axis) for each in parts))


stands_for(np.fft.rfft, scipy.fft.rfft)(partial(_transform, np.fft.rfft))
stands_for(np.fft.fft, scipy.fft.fft)(partial(_transform, np.fft.fft))
