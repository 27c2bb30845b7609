"""Distances between points: each kernel against SciPy, on the same samples."""

import numpy as np
import pytest
from agreement import assert_agree, refusal_of, weighed
from scipy.spatial.distance import cdist, pdist, squareform

CENTRES = np.cos(np.arange(12.0) ** 2).reshape(4, 3)
METRICS = [
    *({"metric": each} for each in ("sqeuclidean", "cityblock", "chebyshev", "cosine")),
    *({"metric": "minkowski", "p": p} for p in (1.5, np.inf)),
    {"metric": "mahalanobis"},
    {"metric": "mahalanobis", "VI": np.eye(3) + CENTRES[:3] / 4},
    {},
]


def of_points(array_of):
    return weighed(lambda x: [array_of(row.reshape(-1, 3)) for row in x])


def test_each_metric():
    functions = [
        *(of_points(lambda p, own=own: cdist(p[:2], p, **own)) for own in METRICS),
        of_points(lambda p: pdist(p, "mahalanobis") + pdist(p, "minkowski", p=3)),
        of_points(lambda p: squareform(pdist(p)) + cdist(CENTRES, p).min(axis=0)),
        of_points(lambda p: squareform(cdist(p, p, "cityblock"), checks=False)),
        weighed(lambda x: cdist(x[:, :3], CENTRES, "cosine")),
    ]
    assert_agree(functions, [21])


@pytest.mark.parametrize(
    ("options", "cause"), [({"metric": "canberra"}, "'canberra'"), ({"w": [1, 2, 3]}, "w=")]
)
def test_other_distances_are_refused(options, cause):
    assert cause in refusal_of(of_points(lambda p: pdist(p, **options)), 12)
