"""The functions of scipy.linalg, in terms of numpy.linalg's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.library.linear_algebra import symmetric
from quantab.compiler.tracing.protocols import Function, called, stands_for
from quantab.compiler.tracing.traced import as_array

# These change no result. A replicate that is not finite goes back to SciPy, which checks it.
_HARMLESS = ("check_finite", "overwrite_a", "overwrite_b", "lwork", "driver", "lapack_driver")


def _twin_of(function: Any) -> Callable[[Function], Function]:
    def register(twin: Function) -> Function:
        @stands_for(function)
        def stand_in(*arguments: Any, **options: Any) -> Any:
            kept = {name: value for name, value in options.items() if name not in _HARMLESS}
            return called(f"scipy.linalg.{function.__name__}", twin, *arguments, **kept)

        return twin

    return register


def _transposed(a: Any) -> Any:
    return as_array(a).swapaxes(-1, -2)


@_twin_of(linalg.cholesky)
def _cholesky(a: Any, lower: bool = False) -> Any:
    return np.linalg.cholesky(a) if lower else _transposed(np.linalg.cholesky(_transposed(a)))


@_twin_of(linalg.cho_solve)
def _cho_solve(c_and_lower: Any, b: Any) -> Any:
    c, lower = c_and_lower
    factor = np.tril(c if lower else _transposed(c))
    return np.linalg.solve(_transposed(factor), np.linalg.solve(factor, b))


@_twin_of(linalg.solve)
def _solve(a: Any, b: Any, lower: bool = False, *, assume_a: str | None = None) -> Any:
    if assume_a in ("pos", "positive definite"):
        return _cho_solve((_cholesky(a, lower), lower), b)
    if assume_a in ("sym", "symmetric", "her", "hermitian"):
        a = symmetric(as_array(a), lower)
    elif assume_a not in (None, "gen", "general"):
        raise Unfusable(f"scipy.linalg.solve with assume_a={assume_a!r}")
    return np.linalg.solve(a, b)


@_twin_of(linalg.solve_triangular)
def _solve_triangular(
    a: Any, b: Any, trans: int | str = 0, lower: bool = False, unit_diagonal: bool = False
) -> Any:
    a = np.tril(a) if lower else np.triu(a)
    a = np.where(np.eye(a.shape[-1]), 1, a) if unit_diagonal else a
    return np.linalg.solve(a if trans in (0, "N") else _transposed(a), b)


@_twin_of(linalg.eigh)
def _eigh(
    a: Any,
    b: Any = None,
    *,
    lower: bool = True,
    eigvals_only: bool = False,
    subset_by_index: Any = None,
) -> Any:
    a = symmetric(as_array(a), lower)
    if b is None:
        values, vectors = np.linalg.eigh(a)
    else:
        whitening = np.linalg.inv(np.linalg.cholesky(symmetric(as_array(b), lower)))
        values, vectors = np.linalg.eigh(whitening @ a @ _transposed(whitening))
        vectors = _transposed(whitening) @ vectors
    first, last = (0, a.shape[-1]) if subset_by_index is None else subset_by_index
    values, vectors = (each[..., first : last + 1] for each in (values, vectors))
    return values if eigvals_only else (values, vectors)


@_twin_of(linalg.eigvalsh)
def _eigvalsh(a: Any, b: Any = None, *, lower: bool = True, subset_by_index: Any = None) -> Any:
    return _eigh(a, b, lower=lower, eigvals_only=True, subset_by_index=subset_by_index)


@_twin_of(linalg.qr)
def _qr(a: Any, *, mode: str = "full") -> Any:
    modes: dict[str, Any] = {"full": "complete", "r": "complete", "economic": "reduced"}
    q, r = np.linalg.qr(a, modes.get(mode, mode))
    return (r,) if mode == "r" else (q, r)


_twin_of(linalg.cho_factor)(lambda a, lower=False: (_cholesky(a, lower), lower))
_twin_of(linalg.det)(lambda a: np.linalg.det(a))
_twin_of(linalg.inv)(lambda a: np.linalg.inv(a))
_twin_of(linalg.pinv)(lambda a: np.linalg.pinv(a))
_twin_of(linalg.lstsq)(lambda a, b: np.linalg.lstsq(a, b))
_twin_of(linalg.norm)(lambda a, *rest, **options: np.linalg.norm(a, *rest, **options))
_twin_of(linalg.svd)(
    lambda a, full_matrices=True, compute_uv=True: np.linalg.svd(a, full_matrices, compute_uv)
)
_twin_of(linalg.svdvals)(lambda a: np.linalg.svd(a, compute_uv=False))
_twin_of(linalg.eigvals)(
    lambda a, b=None: np.linalg.eigvals(a if b is None else np.linalg.solve(b, a))
)
