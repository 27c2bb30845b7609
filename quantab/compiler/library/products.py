"""NumPy's sums of products, each in the form that suits its shapes."""

from collections import Counter
from functools import reduce
from string import ascii_uppercase
from typing import Any

import numpy as np

from quantab.compiler.graph.builder import constant_values
from quantab.compiler.graph.nodes import Routine, Unfusable
from quantab.compiler.library.low_rank import identity_plus_low_rank
from quantab.compiler.tracing.protocols import stands_for
from quantab.compiler.tracing.traced import Traced, as_array
from quantab.compiler.tracing.values import through_routine

_FEW = 16  # rows or columns, which are written out one by one
_TINY = 3  # an inner length at which no routine repays its copies
_MOST_PRODUCTS = 40**3  # in one product of the samples' own matrices; past it, BLAS is faster
_TIMES_CONSTANT = Routine("times_constant", "matrices.cuh")


def _total(products: Any, axis: Any) -> Any:
    return products.sum(axis, products.dtype)  # truth values add up to a truth value


@stands_for(np.matmul)
def matmul(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        raise Unfusable(f"a product of shapes {a.shape} and {b.shape}")
    if not a.size or not b.size:
        return np.zeros(a.shape, a.dtype) @ np.zeros(b.shape, b.dtype)
    if b.ndim == 1:
        return _total(a * b, -1)
    if a.ndim == 1:
        return matmul(a[None], b)[..., 0, :]
    rows, inner, columns = _own_length(a, -2), a.shape[-1], _own_length(b, -1)
    if (
        isinstance(b, np.ndarray)
        and b.ndim == 2
        and (inner == columns > _TINY or min(inner, columns) > _FEW)
    ):
        return _times_constant(a, b)
    if (
        isinstance(a, np.ndarray)
        and a.ndim == 2
        and (inner == rows > _TINY or min(inner, rows) > _FEW)
    ):
        return _times_constant(b.mT, a.T).mT
    if max(rows, columns) < min(inner, _FEW + 1):
        return _by_entries(a, b)
    if inner <= _TINY or inner < min(max(rows, columns), _FEW + 1):
        terms = (a[..., :, k : k + 1] * b[..., k : k + 1, :] for k in range(inner))
        return reduce(np.add, terms)
    if min(rows, inner, columns) > _FEW and rows * inner * columns > _MOST_PRODUCTS:
        raise Unfusable("a product of large matrices, which NumPy does faster")
    return _total(a[..., :, None, :] * np.swapaxes(b, -1, -2)[..., None, :, :], -1)


def _own_length(array: Any, axis: int) -> int:
    is_replicates = isinstance(array, Traced) and array.value.rows.axis == axis % array.ndim
    return 1 if is_replicates else int(array.shape[axis])


def _by_entries(a: Any, b: Any) -> Any:
    """As for X'X: each entry is a sum of its own, and they all share one pass."""

    def vectors(array: Any) -> list[Any]:
        count = _own_length(array, -2)
        return [array] if count == 1 else [array[..., k : k + 1, :] for k in range(count)]

    columns = [each[..., None, :, :] for each in vectors(np.swapaxes(b, -1, -2))]
    lines = [[_inner(row[..., None, :], column) for column in columns] for row in vectors(a)]
    return np.concatenate([np.concatenate(line, -1) for line in lines], -2)


def _inner(a: Any, b: Any) -> Any:
    known = [
        constant_values(each.value.node) if isinstance(each, Traced) else None for each in (a, b)
    ]
    total = _total(a * b, -1)
    if known[0] is not None and known[1] is not None and total.value.node.size == 1:
        return np.full_like(total, known[0] @ known[1])
    return total


def _times_constant(a: Any, matrix: np.ndarray) -> Any:
    """A projection is the identity plus a matrix of low rank, and costs no more than that rank."""
    dtype, (inner, columns) = np.result_type(a.dtype, matrix.dtype), matrix.shape
    if dtype.kind == "f" and (found := identity_plus_low_rank(matrix)):
        diagonal, left, right = found
        terms = [
            (a * one).sum(-1, keepdims=True) * other for one, other in zip(left, right, strict=True)
        ]
        return reduce(np.add, terms + [a * diagonal] * bool(diagonal))
    padded = np.pad(matrix, [(0, 0), (0, -columns % 8)]).reshape(inner, -1, 8).swapaxes(0, 1)
    room = through_routine(
        _TIMES_CONSTANT, [a.value], (inner, len(padded)), 8 * len(padded), padded
    )
    return Traced.of(room, float)[..., inner : inner + columns].astype(dtype)


@stands_for(np.dot)
def _dot(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if b.ndim > 2:
        raise Unfusable("numpy.dot with over two axes on its right (@ can be compiled)")
    return a @ b if a.ndim and b.ndim else a * b


@stands_for(np.outer)
def _outer(a: Any, b: Any) -> Any:
    return as_array(a).ravel()[:, None] * as_array(b).ravel()


@stands_for(np.trace)
def _trace(a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    return a.diagonal(offset, axis1, axis2).sum(-1)


if hasattr(np, "vecdot"):
    stands_for(np.vecdot, np.linalg.vecdot)(lambda x1, x2, *, axis=-1: _total(x1 * x2, axis))
    stands_for(np.linalg.trace)(lambda x, *, offset=0: _trace(x, offset, -2, -1))
    stands_for(np.linalg.diagonal, views=True)(lambda x, *, offset=0: x.diagonal(offset, -2, -1))


@stands_for(np.einsum, views=True)
def _einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Any:
    """Two operands at a time, from the left, summing each letter as soon as nothing else has it."""
    if not isinstance(subscripts, str):
        raise Unfusable("numpy.einsum with lists of axes (subscripts can be compiled)")
    arrays = [as_array(each) for each in operands]
    inputs, output = _letters(subscripts, [each.ndim for each in arrays])
    if len(arrays) == 1 and set(inputs[0]) == set(output):
        return arrays[0].rearranged(lambda places: np.einsum(f"{inputs[0]}->{output}", places))
    (letters, product), *others = map(_without_diagonals, inputs, arrays)
    for number, (own, array) in enumerate(others, 2):
        letters, product = _contracted(
            letters, product, own, array, output + "".join(inputs[number:])
        )
    if summed := tuple(k for k, each in enumerate(letters) if each not in output):
        letters, product = (
            "".join(each for each in letters if each in output),
            _total(product, summed),
        )
    return _turned(product, letters, output).copy()


def _letters(subscripts: str, dimensions: list[int]) -> tuple[list[str], str]:
    """Of each operand and of the result, with letters for the dots."""
    given, arrow, output = subscripts.replace(" ", "").partition("->")
    spare = "".join(each for each in ascii_uppercase if each not in subscripts)
    inputs = given.split(",")
    dotted = [
        n - len(own) + 3 if "..." in own else 0 for own, n in zip(inputs, dimensions, strict=True)
    ]
    dots = spare[: max(dotted)]
    if not arrow:
        once = (each for each, times in Counter(given).items() if times == 1 and each.isalpha())
        output = "..." + "".join(sorted(once))
    inputs = [
        own.replace("...", dots[len(dots) - n :]) for own, n in zip(inputs, dotted, strict=True)
    ]
    return inputs, output.replace("...", dots)


def _without_diagonals(letters: str, array: Any) -> tuple[str, Any]:
    distinct = "".join(dict.fromkeys(letters))
    rule = f"{letters}->{distinct}"
    if isinstance(array, Traced):
        return distinct, array.rearranged(lambda places: np.einsum(rule, places))
    return distinct, np.einsum(rule, array)


def _contracted(ours: str, a: Any, theirs: str, b: Any, needed: str) -> tuple[str, Any]:
    summed = "".join(each for each in ours if each in theirs and each not in needed)
    left, right = (
        "".join(c for c in one if c not in other) for one, other in [(ours, theirs), (theirs, ours)]
    )
    shared = "".join(each for each in ours if each in theirs and each in needed)
    if len(summed) == 1 and a.shape[ours.index(summed)] == b.shape[theirs.index(summed)]:
        outer, row, column = shared + left[:-1] + right[:-1], left[-1:] or "1", right[-1:] or "2"
        product = _turned(a, ours, outer + row + summed) @ _turned(
            b, theirs, outer + summed + column
        )
        chosen = (..., slice(None) if left else 0, slice(None) if right else 0)
        return outer + left[-1:] + right[-1:], product[chosen]
    kept = shared + left + right
    product = _turned(a, ours, kept + summed) * _turned(b, theirs, kept + summed)
    return kept, _total(product, tuple(range(-len(summed), 0))) if summed else product


def _turned(array: Any, letters: str, wanted: str) -> Any:
    """With an axis of length 1 for each letter that it lacks. Any before its first are left out."""
    turned = array.transpose([letters.index(each) for each in wanted if each in letters])
    index = [slice(None) if each in letters else None for each in wanted]
    while len(index) > 2 and index[0] is None:
        index.pop(0)
    return turned[(*index, ...)]


@stands_for(np.linalg.norm)
def _norm(x: Traced, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord in (None, "fro"):
        return np.sqrt(np.square(x).sum(axis, keepdims=keepdims))
    if (x.ndim if axis is None else np.size(axis)) != 1 or ord == 0:
        raise Unfusable(f"numpy.linalg.norm with ord={ord!r} here")
    if np.isinf(ord):
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    return (abs(x) ** ord).sum(axis, keepdims=keepdims) ** (1 / ord)


@stands_for(np.cov)
def _cov(
    m: Any, y: Any = None, rowvar: bool = True, *, bias: bool = False, ddof: int | None = None
) -> Any:
    given = [as_array(each) for each in (m, y) if each is not None]
    variables = np.vstack([each if rowvar else each.T for each in given])
    centred = variables - variables.mean(1, keepdims=True)
    freedom = centred.shape[1] - (int(not bias) if ddof is None else ddof)
    return np.squeeze(centred @ centred.T / freedom)


@stands_for(np.corrcoef)
def _corrcoef(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    covariances = _cov(x, y, rowvar)
    deviations = np.sqrt(np.diagonal(covariances))
    return np.clip(covariances / deviations[:, None] / deviations, -1, 1)
