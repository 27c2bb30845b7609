"""Small matrices, one for each replicate. A constant one is factored here, once, in float64.

Where NumPy would raise an error, as for a singular matrix, the replicate has no value.
"""

from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from quantab.compiler.graph.nodes import Routine, Unfusable
from quantab.compiler.tracing.protocols import stands_for
from quantab.compiler.tracing.traced import Traced, as_array, operand, require
from quantab.compiler.tracing.values import through_routine

MOST_COLUMNS = 24  # past it, LAPACK on one matrix at a time is as fast

_ELIMINATE, _CHOLESKY, _QR, _EIGENVALUES = (
    Routine(name, "matrices.cuh")
    for name in ("eliminate", "cholesky", "householder", "eigenvalues")
)
_EIGENVECTORS = Routine(
    "eigenvectors",
    "matrices.cuh",
    liberty="the signs of eigenvectors or singular vectors, or their basis where values repeat",
)
_VECTORS_ONLY_IN_ONE_AXIS = np.lib.NumpyVersion(np.__version__) >= "2.0.0"


class _Qr(NamedTuple):
    Q: Any
    R: Any


class _SignAndLog(NamedTuple):
    sign: Any
    logabsdet: Any


def _through(
    routine: Routine, matrices: list[Any], lengths: tuple[int, ...], spare: int = 0
) -> list[Any]:
    """What the routine leaves in each matrix, and then in its spare room."""
    if lengths[0] > MOST_COLUMNS:
        raise Unfusable(f"a matrix of over {MOST_COLUMNS} columns for each replicate")
    flat = [each.reshape(*each.shape[:-2], -1) for each in matrices]
    room = Traced.of(through_routine(routine, list(map(operand, flat)), lengths, spare), float)
    found = []
    for each, row in zip(matrices, flat, strict=True):
        found.append(room[..., : row.shape[-1]].reshape(room.shape[:-1] + each.shape[-2:]))
        room = room[..., row.shape[-1] :]
    return [*found, room]


def _order(a: Any) -> int:
    if a.ndim < 2 or a.shape[-1] != a.shape[-2] or a.value.rows.axis in (a.ndim - 2, a.ndim - 1):
        raise Unfusable("a matrix that is not square, or whose rows or columns are the replicates")
    return int(a.shape[-1])


def _diagonal(a: Any) -> Any:
    return a.diagonal(0, -2, -1)


@stands_for(np.linalg.solve)
def _solve(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if b.ndim == 1 or (b.ndim == a.ndim - 1 and not _VECTORS_ONLY_IN_ONE_AXIS):
        return _solve(a, b[..., None])[..., 0]
    if not isinstance(a, Traced):
        return np.linalg.inv(a) @ b
    triangle, solution, _ = _through(_ELIMINATE, [a, b], (_order(a), b.shape[-1]))
    require(_diagonal(triangle) != 0)
    return solution


@stands_for(np.linalg.inv)
def _inv(a: Any) -> Any:
    return _solve(a, np.eye(_order(a))[(None,) * (a.ndim - 2)])


def _pivots(a: Any) -> Any:
    return _diagonal(_through(_ELIMINATE, [a], (_order(a), 0))[0])


stands_for(np.linalg.det)(lambda a: _pivots(a).prod(-1))


@stands_for(np.linalg.slogdet)
def _slogdet(a: Any) -> Any:
    pivots = _pivots(a)
    return _SignAndLog(np.sign(pivots).prod(-1), np.log(abs(pivots)).sum(-1))


@stands_for(np.linalg.cholesky)
def _cholesky(a: Any, *, upper: bool = False) -> Any:
    lower, _ = _through(_CHOLESKY, [a.mT if upper else a], (_order(a),))
    require(_diagonal(lower) > 0)
    return lower.mT if upper else lower


@stands_for(np.linalg.qr)
def _qr(a: Any, mode: str = "reduced") -> Any:
    rows, columns = a.shape[-2:]
    if rows < columns or mode not in ("reduced", "complete", "r"):
        raise Unfusable("a QR decomposition of a wide matrix, or in this mode")
    if mode == "complete" and rows > columns:
        if rows > MOST_COLUMNS:
            square = _NotWorkedOut(f"a square factor of over {MOST_COLUMNS} columns")
            return _Qr(square, _padded(_qr(a, "r").mT, rows).mT)
        q, r = _qr(_padded(a, rows))
        return _Qr(q, r[..., :columns])
    turned, room = _through(_QR, [a.mT], (columns, rows), spare=(rows + 1) * columns)
    r = np.triu(turned.mT[..., :columns, :])
    q = room[..., : rows * columns].reshape(turned.shape).mT
    return r if mode == "r" else _Qr(q.copy(), r)


def _padded(a: Any, columns: int) -> Any:
    return np.pad(a, [(0, 0)] * (a.ndim - 1) + [(0, columns - a.shape[-1])])


@stands_for(np.linalg.eigvals)
def _eigvals(a: Any) -> Any:
    """In no set order, as in NumPy. A matrix that has complex ones is left to the function."""
    liberty = "the order of the eigenvalues (np.sort of them can be compiled)"
    return _eigenvalues(replace(_EIGENVALUES, liberty=liberty), a)


def _eigenvalues(routine: Routine, a: Any) -> Any:
    found = _diagonal(_through(routine, [a], (_order(a),), spare=2 * a.shape[-1])[0])
    require(found == found)
    return found


def symmetric(a: Any, lower: bool) -> Any:
    """The symmetric matrix that has that triangle of `a`."""
    is_lower = np.tri(a.shape[-1], dtype=bool)
    return np.where(is_lower if lower else is_lower.T, a, a.swapaxes(-1, -2))


@stands_for(np.linalg.eigvalsh)
def _eigvalsh(a: Any, UPLO: str = "L") -> Any:
    return np.sort(_eigenvalues(_EIGENVALUES, symmetric(a, UPLO.upper() == "L")))


class _NotWorkedOut:
    """In a result's place, for a function that may not use it."""

    def __init__(self, what: str) -> None:
        self._what = what

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise Unfusable(self._what)

    __getattr__ = __getitem__ = __iter__ = __array__ = __matmul__ = __mul__ = _refuse


class _Eigh(NamedTuple):
    eigenvalues: Any
    eigenvectors: Any


class _Svd(NamedTuple):
    U: Any
    S: Any
    Vh: Any


@stands_for(np.linalg.eigh)
def _eigh(a: Any, UPLO: str = "L") -> _Eigh:
    """The vectors have a routine of their own, which is dropped if nothing uses them."""
    k = _order(a)
    _, rows = _through(_EIGENVECTORS, [symmetric(a, UPLO.upper() == "L")], (k,), spare=k * k)
    return _Eigh(_eigvalsh(a, UPLO), rows.reshape(a.shape).mT.copy())


@stands_for(np.linalg.svd)
def _svd(a: Any, full_matrices: bool = True, compute_uv: bool = True) -> Any:
    is_tall = a.shape[-2] >= a.shape[-1]
    tall = a if is_tall else a.mT
    squares, right = (each[..., ::-1] for each in _eigh(tall.mT @ tall))
    values = np.sqrt(np.maximum(squares, 0))
    if not compute_uv:
        return values
    # Unlike a division by the values, QR gives orthonormal vectors whatever the rank.
    left, r = _qr(tall @ right, "complete" if full_matrices else "reduced")
    right = right * np.where(_diagonal(r) < 0, -1, 1)[..., None, :]
    if is_tall:
        return _Svd(left, values, right.mT)
    return _Svd(right, values, left.mT if isinstance(left, Traced) else left)


if hasattr(np.linalg, "svdvals"):
    stands_for(np.linalg.svdvals)(lambda x: _svd(x, compute_uv=False))


@stands_for(np.linalg.matrix_power)
def _matrix_power(a: Any, n: int) -> Any:
    if n < 0:
        return _matrix_power(_inv(a), -n)
    if n < 2:
        return a if n else np.full_like(a, np.eye(_order(a)))
    half = _matrix_power(a, n // 2)
    return half @ half @ a if n % 2 else half @ half


@stands_for(np.linalg.pinv)
def _pinv(a: Any) -> Any:
    """Of a matrix of full rank. Any other is left to the function itself."""
    if a.shape[-2] < a.shape[-1]:
        return _pinv(a.mT).mT
    q, r = _full_rank_qr(a)
    return _inv(r) @ q.mT


def _full_rank_qr(a: Any) -> tuple[Any, Any]:
    q, r = _qr(a)
    require(abs(_diagonal(r)) > 1e-5 * np.linalg.norm(r, axis=-2))
    return q, r


@stands_for(np.linalg.lstsq)
def _lstsq(a: Any, b: Any, rcond: float | None = None) -> tuple[Any, ...]:
    a, b = as_array(a), as_array(b)
    if isinstance(a, Traced):
        (q, r), rank = _full_rank_qr(a), a.shape[1]
        solution, singular = _solve(r, q.T @ b), np.sqrt(_eigvalsh(r.T @ r)[::-1])
    else:
        _, _, rank, singular = np.linalg.lstsq(a, np.zeros(len(a)), rcond)
        solution = np.linalg.pinv(a, 0.999 * singular[rank - 1] / singular[0]) @ b
    squares: Any = np.zeros(0)
    if rank == a.shape[1] < len(a):
        squares = np.atleast_1d(np.square(b - a @ solution).sum(0))
    return solution, squares, rank, singular


@stands_for(np.polyfit)
def _polyfit(x: Any, y: Any, deg: int) -> Any:
    design = np.stack([as_array(x) ** power for power in range(deg, 0, -1)] + [np.ones_like(x)], 1)
    lengths = np.linalg.norm(design, axis=0)
    return (_lstsq(design / lengths, y)[0].T / lengths).T
