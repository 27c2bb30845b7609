"""Eigenvectors, and scipy.linalg: each kernel against LAPACK, on the same samples."""

import numpy as np
import pytest
from agreement import assert_agree, refusal_of, weighed
from scipy import linalg, stats

import quantab
from gpu_sim.cuda.launcher import cuda_backends
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from quantab.compiler.samples import Drawn

FIXED = np.eye(3) + np.cos(np.arange(9.0)).reshape(3, 3) / 4


def matrices(x, rows, columns):
    return x[:, : rows * columns].reshape(-1, rows, columns)


def rebuilt(left, values, right):
    """It does not depend on the vectors' signs, but does on their order."""
    k = values.shape[-1]
    return left[..., :k] * (values * np.arange(1, k + 1))[..., None, :] @ right[..., :k, :]


def from_eigh(a, *options):
    values, vectors = np.linalg.eigh(a, *options)
    return rebuilt(vectors, values, vectors.swapaxes(-1, -2))


def test_eigenvectors_and_singular_vectors():
    k = 6

    def of_low_rank(x):
        values, vectors = np.linalg.eigh(x[:, :k, None] * x[:, None, :k] * 1e12)
        return (
            vectors.swapaxes(1, 2) @ vectors + vectors[..., -1:] ** 2 * values[:, -1:, None] / 1e12
        )

    arrays = [
        lambda x: from_eigh(matrices(x, k, k)) + from_eigh(matrices(x, k, k), "U"),
        lambda x: from_eigh(np.eye(k) * x[:, :k, None]) + from_eigh(matrices(x, 1, 1)),
        lambda x: rebuilt(*np.linalg.svd(matrices(x, k + 3, k), full_matrices=False)),
        lambda x: rebuilt(*np.linalg.svd(matrices(x, k, k + 3))),
        lambda x: np.concatenate(np.linalg.qr(matrices(x, k + 3, k), "complete"), 2),
        of_low_rank,
    ]
    assert_agree([weighed(each) for each in arrays], [k * (k + 3)], tolerance=3e-3)


def test_the_twins_in_scipy():
    def vectors_of(a, b):
        values, vectors = linalg.eigh(a, b, lower=False, subset_by_index=[1, 2])
        return vectors * values @ vectors.T

    # Of a general matrix, and of one that is positive definite whichever triangle is read.
    arrays = [
        lambda a, s: linalg.eigh(a, s, eigvals_only=True) + linalg.eigvalsh(a, FIXED, driver="gv"),
        lambda a, s: vectors_of(a, s) + vectors_of(FIXED, s) + abs(linalg.eigh(s)[1]),
        lambda a, s: np.sort(linalg.eigvals(a @ a.T, s @ s.T, check_finite=False).real),
        lambda a, s: np.hstack(linalg.qr(a[:, :2])) + linalg.qr(a[:, :2], mode="r")[0].sum(),
        lambda a, s: np.vstack(linalg.qr(a[:, :2], mode="economic")),
        lambda a, s: rebuilt(*linalg.svd(s, lapack_driver="gesvd")) + linalg.svdvals(s[:2])[0],
        lambda a, s: linalg.norm(a) + linalg.norm(a, 1, axis=0, check_finite=False),
        lambda a, s: linalg.cho_solve(linalg.cho_factor(FIXED), a) + linalg.cholesky(s),
        lambda a, s: linalg.solve(s, a, assume_a="pos") + linalg.solve(s, a, True, assume_a="sym"),
        lambda a, s: linalg.solve_triangular(s, a, "T") + linalg.solve_triangular(a, s, 0, 1, 1),
        lambda a, s: linalg.inv(s.copy(), overwrite_a=True) * linalg.det(a) + linalg.pinv(s),
        lambda a, s: sum(np.linalg.matrix_power(s / 9, k) for k in (-2, 0, 1, 5)),
    ]

    def by_rows(array_of):
        shift = np.diag([7.0, 10, 13])
        return weighed(lambda x: [array_of(a, b + shift) for a, b in x.reshape(-1, 2, 3, 3)])

    assert_agree([by_rows(each) for each in arrays], [18], tolerance=1e-3, replicates=40)


def test_cho_solve_with_a_factor_from_the_sample():
    def solved(row):
        a = row[:9].reshape(3, 3)
        factors = (linalg.cho_factor(a @ a.T + np.eye(3), lower) for lower in (True, False))
        return [linalg.cho_solve(each, row[9:], check_finite=False) for each in factors]

    assert_agree([weighed(lambda x: [solved(row) for row in x])], [12])


def test_vectors_that_are_not_used_cost_nothing():
    kernel = compiled_kernel([lambda x: np.linalg.svd(matrices(x, 30, 2))[1]], [60], Normal())
    assert "eigenvectors" not in kernel.source and not kernel.liberties
    assert "square factor" in refusal_of(lambda x: np.linalg.svd(matrices(x, 30, 2))[0][:, 0], 60)


def test_a_statistic_that_depends_on_the_signs_is_refused():
    def loading(x):
        return np.linalg.eigh(matrices(x, 3, 3))[1][:, 1, 0]

    with pytest.raises(quantab.QuantabError, match="the signs of eigenvectors"):
        quantab.generate(loading, name="mine", n=9, null=stats.norm(), replicates=1000, fused=True)


@pytest.mark.usefixtures("two_cards")
def test_eigenvectors_in_ptx():
    function = weighed(lambda x: from_eigh(matrices(x, 4, 4)))
    found = cuda_backends([0])[0].values(compiled_kernel([function], [16], Normal()), 7, 0, 70)
    expected = function(*Drawn.of([16], Normal()).replayed(7, np.arange(70)))
    np.testing.assert_allclose(found[0], expected, atol=1e-3, rtol=1e-3)
