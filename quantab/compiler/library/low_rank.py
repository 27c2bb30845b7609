"""Finds that a constant matrix is a multiple of the identity plus a few outer products."""

from typing import NamedTuple

import numpy as np

_MOST_RANK = 16
_NEGLIGIBLE = 1e-9  # of the largest entry; far below float32's rounding


class LowRank(NamedTuple):
    """The matrix is diagonal * I + left.T @ right."""

    diagonal: float
    left: np.ndarray
    right: np.ndarray


def identity_plus_low_rank(matrix: np.ndarray) -> LowRank | None:
    most = min(_MOST_RANK, min(matrix.shape) // 2)
    if not most or not np.isfinite(matrix).all():
        return None
    is_square = matrix.shape[0] == matrix.shape[1]
    for diagonal in (0.0, _commonest_eigenvalue(matrix)) if is_square else (0.0,):
        rest = matrix - diagonal * np.eye(*matrix.shape)
        if found := _by_elimination(rest, most, _NEGLIGIBLE * np.abs(matrix).max()):
            return LowRank(diagonal, *found)
    return None


def _commonest_eigenvalue(matrix: np.ndarray) -> float:
    """Of a corner with over twice as many rows as the rank, most are the identity's multiple."""
    corner = matrix[: 2 * _MOST_RANK + 1, : 2 * _MOST_RANK + 1]
    return float(np.median(np.linalg.eigvals(corner).real))


def _by_elimination(
    rest: np.ndarray, most: int, limit: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Takes out the longest column in turn, so that the left vectors are orthogonal."""
    lefts, rights = [], []
    for _ in range(most):
        lengths = np.einsum("ij,ij->j", rest, rest) ** 0.5
        if lengths.max() <= limit:
            break
        lefts.append(rest[:, lengths.argmax()] / lengths.max())
        rights.append(lefts[-1] @ rest)
        rest = rest - np.outer(lefts[-1], rights[-1])
    return (np.array(lefts), np.array(rights)) if lefts and np.abs(rest).max() <= limit else None
