"""NumPy's sums of products, each written as a broadcast product and a sum."""

from functools import reduce
from operator import mul
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.library.numpy_functions import stands_for
from quantab.compiler.tracing.traced import Traced, as_array


def _total(products: Any, axis: Any) -> Any:
    return products.sum(axis, products.dtype)  # truth values add up to a truth value


@stands_for(np.matmul)
def _matmul(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if b.ndim == 1:
        return _total(a * b, -1)
    if a.ndim == 1:
        return _total(a[:, None] * b, -2)
    return _total(a[..., :, None, :] * np.swapaxes(b, -1, -2)[..., None, :, :], -1)


@stands_for(np.dot)
def _dot(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if b.ndim > 2:
        raise Unfusable("numpy.dot with over two axes on its right (@ can be fused)")
    return _matmul(a, b) if a.ndim and b.ndim else a * b


@stands_for(np.outer)
def _outer(a: Any, b: Any) -> Any:
    return as_array(a).ravel()[:, None] * as_array(b).ravel()


@stands_for(np.einsum)
def _einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str) or "->" not in subscripts:
        raise Unfusable("numpy.einsum without ->")
    inputs, output = subscripts.replace(" ", "").replace("...", ".").split("->")
    letters = list(dict.fromkeys(output + inputs.replace(",", "")))
    factors = []
    for own, array in zip(inputs.split(","), map(as_array, operands), strict=True):
        if not len(set(own)) == len(own) == array.ndim:
            raise Unfusable("numpy.einsum with a diagonal, or with ... for other than one axis")
        turned = array.transpose([own.index(each) for each in letters if each in own])
        factors.append(turned[tuple(slice(None) if each in own else None for each in letters)])
    product, summed = reduce(mul, factors), tuple(range(len(output), len(letters)))
    return _total(product, summed) if summed else product


@stands_for(np.linalg.norm)
def _norm(x: Traced, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord is None:
        return np.sqrt(np.square(x).sum(axis, keepdims=keepdims))
    if (x.ndim if axis is None else np.size(axis)) != 1 or ord == 0:
        raise Unfusable(f"numpy.linalg.norm with ord={ord!r} here")
    if np.isinf(ord):
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    return (abs(x) ** ord).sum(axis, keepdims=keepdims) ** (1 / ord)


@stands_for(np.cov)
def _cov(m: Any, y: Any = None, *, bias: bool = False, ddof: int | None = None) -> Any:
    variables = np.atleast_2d(m) if y is None else np.vstack([m, y])
    centred = variables - variables.mean(1, keepdims=True)
    freedom = centred.shape[1] - (int(not bias) if ddof is None else ddof)
    return np.squeeze(centred @ centred.T / freedom)


@stands_for(np.corrcoef)
def _corrcoef(x: Any, y: Any = None) -> Any:
    covariances = _cov(x, y)
    deviations = np.sqrt(np.diagonal(covariances))
    return np.clip(covariances / deviations[:, None] / deviations, -1, 1)
