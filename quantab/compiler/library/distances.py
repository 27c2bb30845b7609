"""The distances between points, of scipy.spatial.distance."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import distance

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.protocols import stands_for
from quantab.compiler.tracing.traced import as_array

_ORDERS = {"euclidean": 2, "cityblock": 1, "chebyshev": np.inf}


@stands_for(distance.cdist)
def _cdist(XA: Any, XB: Any, metric: Any = "euclidean", *, p: float = 2, VI: Any = None) -> Any:
    return _distances([XA, XB], lambda a, b: a[:, None] - b, metric, p, VI)


@stands_for(distance.pdist)
def _pdist(X: Any, metric: Any = "euclidean", *, p: float = 2, VI: Any = None) -> Any:
    first, second = np.triu_indices(len(X), 1)
    return _distances([X], lambda a: a[first] - a[second], metric, p, VI)


def _distances(
    points: list[Any], differences: Callable[..., Any], metric: Any, p: float, VI: Any
) -> Any:
    points = [as_array(each).astype(float) for each in points]
    if metric == "cosine":  # unlike 1 - cos, this keeps the digits of a small angle
        units = [each / np.linalg.norm(each, axis=-1, keepdims=True) for each in points]
        return np.square(differences(*units)).sum(-1) / 2
    gaps = differences(*points)
    if metric == "sqeuclidean":
        return np.square(gaps).sum(-1)
    if metric == "mahalanobis":
        if VI is None:
            VI = np.linalg.inv(np.atleast_2d(np.cov(np.vstack(points).T)))
        return np.sqrt((gaps * differences(*(each @ VI for each in points))).sum(-1))
    if metric not in (*_ORDERS, "minkowski"):
        raise Unfusable(f"the distance {getattr(metric, '__name__', metric)!r}")
    return np.linalg.norm(gaps, _ORDERS.get(metric, p), axis=-1)


@stands_for(distance.squareform)
def _squareform(X: Any, force: str = "no", checks: bool = True) -> Any:
    """Neither option changes a result. Any error that they ask for comes in the pilot run."""
    if X.ndim == 2:
        return X[np.triu_indices(len(X), 1)]
    return np.append(np.zeros(1, X.dtype), X)[distance.squareform(np.arange(1, len(X) + 1))]
