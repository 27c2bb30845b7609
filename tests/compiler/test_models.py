"""Regressions, recursions and fits: each kernel against its function, on the same samples."""

import numpy as np
import pytest
import scipy.linalg
from agreement import assert_agree, refusal_of, weighed
from scipy import signal, special, stats

from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal, law_of
from quantab.compiler.source import program_for
from quantab.compiler.trace import trace
from quantab.compiler.tracing.protocols import STAND_INS
from scripts.benchmark.models import MODELS, example

DATA = np.cos(np.arange(20.0) ** 2)
SIGNS = {np.add: 1, np.subtract: -1}


@pytest.mark.parametrize("name", [*MODELS, "garch_t"])
def test_the_examples(name):
    null = MODELS[name][1] if name in MODELS else stats.norm()
    for n in (48, 96):
        assert_agree([example(name)], [n], law_of(null), tolerance=2e-3)


@pytest.mark.parametrize("name", ["ar1_t", "garch_t", "zivot_andrews", "sup_f", "adf", "df_trend"])
def test_one_build_serves_every_n(name):
    sizes = (50, 51, 120) if name in ("zivot_andrews", "sup_f") else (20, 51, 1000)
    assert len({compiled_kernel([example(name)], [n], Normal()).source for n in sizes}) == 1


@pytest.mark.parametrize("name", ["ad_logistic", "zivot_andrews", "adf", "garch_t"])
def test_room_is_used_again(name):
    room = program_for(trace([example(name)], [100])).room
    assert room.size <= 1.3 * room.most_live and room.most_live < 800


def matrices(x, k):
    return x[:, : k * k].reshape(-1, k, k)


def gram(x, k):
    a = x.reshape(len(x), -1, k)
    return a.transpose(0, 2, 1) @ a


@pytest.mark.parametrize("k", [1, 2, 5, 12])
def test_small_matrices(k):
    def general(x):
        return matrices(x, k) + 2 * np.sqrt(k) * np.eye(k)[::-1]  # which needs pivoting

    vectors = [
        lambda x: np.linalg.solve(general(x), x[:, -k:, None]),
        lambda x: np.linalg.inv(general(x)),
        lambda x: np.linalg.det(general(x) / 2 / np.sqrt(k)),
        lambda x: np.stack(np.linalg.slogdet(general(x)), 1),
        lambda x: np.linalg.cholesky(gram(x, k)),
        lambda x: np.concatenate(np.linalg.qr(x.reshape(len(x), -1, k)), 1),
        lambda x: np.linalg.qr(general(x))[1],
        lambda x: np.linalg.eigvalsh(matrices(x, k)),
        lambda x: np.sort(np.linalg.eigvals(np.linalg.solve(gram(x, k), gram(x**2, k))).real),
        lambda x: np.linalg.pinv(x.reshape(len(x), -1, k)),
        lambda x: np.trace(general(x) @ general(x), axis1=1, axis2=2),
    ]
    assert_agree([weighed(each) for each in vectors], [4 * k * k + 8 * k], tolerance=1e-3)


def test_products_and_constant_designs():
    design = np.column_stack([np.ones(20), np.arange(20), DATA])
    hat, dense = design @ np.linalg.pinv(design), np.cos(np.outer(DATA, np.arange(20)) * 9)

    def by_rows(row):
        own = np.column_stack([np.ones(19), row[:-1]])
        beta, squares, _, singular = np.linalg.lstsq(own, row[1:], rcond=None)
        return np.r_[beta, squares, singular, np.polyfit(row[:-1], row[1:], 2), np.diag(beta)[1]]

    vectors = [
        *(lambda x, m=m: x @ m for m in (hat, np.eye(20) - hat, 3 * np.eye(20) - hat, dense)),
        lambda x: (dense @ x.T).T,
        lambda x: dense[:19] @ x[:, :, None],
        lambda x: np.linalg.solve(dense + 9 * np.eye(20), x.T).T,
        lambda x: np.vstack(np.linalg.lstsq(design, x.T, rcond=None)[:2]).T,
        lambda x: np.linalg.lstsq(design[:, [0, 1, 1]], x.T, rcond=None)[0].T,
        lambda x: np.polyfit(np.arange(20), x.T, 2).T,
        lambda x: [by_rows(row) for row in x],
        lambda x: [scipy.linalg.solve_triangular(np.outer(r, r)[:2, :2] + 1, r[:2]) for r in x],
        lambda x: np.einsum("rti,rtj->rij", x.reshape(-1, 10, 2), x.reshape(-1, 10, 2) ** 2),
        lambda x: np.einsum("...ii", matrices(x, 4)) + np.einsum("ri,ij,rj->r", x, dense, x),
        lambda x: np.einsum("...ij,...j", matrices(x, 4), x[:, :4]),
        lambda x: np.einsum("ri,rj,k->rjk", x, x[:, :2], DATA[:3]),
    ]
    assert_agree([weighed(each) for each in vectors], [20], tolerance=1e-3)


def test_a_projection_costs_its_rank():
    kernel = compiled_kernel([example("df_trend")], [400], Normal())
    assert kernel.constants.size < 5 * 400


def test_where_numpy_would_raise_a_replicate_has_no_value():
    def of(work):
        return lambda x: np.nan_to_num(work(matrices(np.round(x), 2))).sum(axis=(1, 2))

    found, drawn = assert_agree([of(np.linalg.inv), of(np.linalg.cholesky)], [4], compare=False)
    (a, b), (c, d) = np.round(drawn).T.reshape(2, 2, -1)
    np.testing.assert_array_equal(np.isnan(found[0]), a * d == b * c)
    clear = a * d != c * c
    np.testing.assert_array_equal(np.isnan(found[1])[clear], ((a <= 0) | (a * d < c * c))[clear])


def test_filters_and_spectra():
    vectors = [
        lambda x: signal.lfilter([1], [1, -0.5], x, axis=1),
        lambda x: signal.lfilter([1, 0.3, 0.1], [2, -0.5], x.T, 0).T,
        lambda x: np.hstack(signal.lfilter([1, 0.3], [1, -0.5, 0.2], x, zi=x[:, :2] ** 2)),
        lambda x: [signal.lfilter([2], [1, np.tanh(row[0]) / 2], row) for row in x],
        lambda x: [np.convolve(row, DATA[:4], mode) for mode in ["same"] for row in x],
        lambda x: [np.correlate(row, row, "full") for row in x],
        lambda x: np.abs(np.fft.rfft(x, axis=1)[:, 1:]) ** 2,
        lambda x: (np.fft.rfft(x, 16) * np.fft.rfft(x**2, 16).conj()).imag,
    ]
    assert_agree([weighed(each) for each in vectors], [13], tolerance=1e-3)


def test_gamma_and_beta_functions():
    def shape(x):
        return np.exp(1.5 * x[:, 0])

    def near(x):
        return shape(x) * np.exp(x[:, 1] / np.sqrt(1 + shape(x)))

    functions = [
        lambda x: special.digamma(3 * x[:, 0]) * np.sin(3 * np.pi * x[:, 0]) ** 2,
        *(lambda x, k=k: np.log(abs(special.polygamma(k, shape(x)))) for k in (1, 2, 3)),
        lambda x: 1 / special.gamma(2 * x[:, 0]),
        lambda x: special.betaln(shape(x), 40 * near(x)) / (1 + shape(x)),
        *(
            lambda x, f=f: np.log(f(shape(x), near(x)))
            for f in (special.gammainc, special.gammaincc)
        ),
        lambda x: np.log(special.gammaincc(900, 900 + 60 * x[:, 0])),
        lambda x: np.log(special.betainc(shape(x / 2), np.exp(x[:, 1]), special.ndtr(x[:, 2]))),
        lambda x: np.log(special.stdtr(200, 2 * x[:, 0])) + special.chdtrc(4, x[:, 1] ** 2),
        lambda x: special.fdtr(3, shape(x), near(x)),
    ]
    assert_agree(functions, [3], tolerance=5e-5, replicates=2000)


def test_laws_with_fitted_shapes():
    def of(law, method):
        def statistic(x):
            shapes = [0.3 + x[:, 1] ** 2, 2.5][: law.numargs]
            if law.name.startswith("gen"):
                shapes = [np.round(x[:, 1]) / 3]
            at = special.ndtr(x[:, 0]) if method in ("ppf", "isf") else x[:, 0]
            return np.arctan(getattr(law(*shapes, loc=-1, scale=2), method)(at))

        return statistic

    names = ["gamma", "chi2", "beta", "f", "t"]
    names += ["weibull_min", "invweibull", "fisk", "lognorm", "genextreme", "genpareto"]
    methods = ["cdf", "sf", "pdf", "logpdf"]
    closed = [(name, method) for name in names[5:] for method in ("ppf", "isf", "logsf")]
    cases = [(name, method) for name in names for method in methods] + closed
    assert_agree([of(getattr(stats, name), method) for name, method in cases], [2])
    assert "scipy.stats.gamma.ppf" in refusal_of(lambda x: stats.gamma.ppf(x[:, 0], x[:, 1]))


def test_indices_that_the_data_choose():
    def assigned(x):
        y, rows = x.copy(), np.arange(len(x))
        y[rows, np.argmax(x, axis=1)] = -9
        y[rows, np.argmin(y[:, 1:], axis=1) - 3] += x[:, 0]
        return y

    def ranked(x):
        ranks = np.empty((len(x), 20))
        np.put_along_axis(ranks, np.argsort(x), np.arange(20.0), axis=1)
        return ranks

    def resampled(x):
        return (special.ndtr(x) * 20).astype(int)

    vectors = [
        lambda x: DATA[np.argsort(x, axis=1)],
        lambda x: np.take(DATA, resampled(x)) + (2 * DATA).take(resampled(x) - 20),
        lambda x: DATA.reshape(10, 2)[resampled(x) // 2],
        lambda x: DATA.reshape(4, 5)[resampled(x) % 4, resampled(x) % 5],
        lambda x: np.take_along_axis(x.reshape(-1, 5, 4), np.argsort(x[:, :5])[..., None], 1),
        lambda x: np.argsort(np.argsort(x)) + np.searchsorted(np.sort(DATA), x),
        lambda x: [row[np.argsort(row)[::2]] for row in x],
        *(assigned, ranked),
    ]
    assert_agree([weighed(each) for each in vectors], [20])


def test_masks_and_nan():
    def holed(x):
        return np.where(x > 0.5, np.nan, x)

    def shrunk(x):
        y, far = x.copy(), abs(x) > 1
        y[far] = np.sign(x[far]) + y[far] / 10
        y[x[:, 0] > 0, 2:] *= 2
        y[y < -1.05] -= 1
        return y

    names = ["max", "min", "argmax", "argmin", "median", "prod", "cumsum"]
    vectors = [
        *(lambda x, name=name: getattr(np, f"nan{name}")(holed(x), axis=1) for name in names),
        lambda x: np.nanpercentile(holed(x), [10, 75], axis=1).T,
        lambda x: np.nan_to_num(np.sort(np.where(x < -1, np.inf, holed(x))), nan=7, posinf=5),
        lambda x: [row[row > -1].mean() + np.median(row[row < 1]) + len(row[row > 0]) for row in x],
        lambda x: [np.log(row[row > -1] + 2).std(ddof=1) + np.ptp(row[row < 1]) for row in x],
        lambda x: [DATA[row > 0].sum() + (row[row > 0] > 1).any() for row in x],
        shrunk,
    ]
    assert_agree([weighed(each) for each in vectors], [20])


def test_values_of_decompositions_and_results_written_in_place():
    def clipped(x):
        y = x + 1
        np.clip(y, 0, None, out=y)
        return y

    def matrix(x):
        return x.reshape(len(x), 3, 4)

    functions = [
        clipped,
        lambda x: np.linalg.eigh(matrix(x)[..., :3])[0],
        lambda x: np.linalg.svd(matrix(x), compute_uv=False),
        lambda x: np.linalg.svd(matrix(x))[1],
        lambda x: special.softmax(x, axis=1) + special.logsumexp(x, 1, keepdims=True),
    ]
    assert_agree(list(map(weighed, functions)), [12], tolerance=2e-3)


def test_a_repeated_root_is_real():
    """Roy's largest root, where the hypothesis has less than full rank."""

    def roy(x):
        between = x[:, :4, None] * x[:, None, :4]
        return np.linalg.eigvals(np.linalg.solve(gram(x[:, 4:], 4), between)).real.max(axis=1)

    assert_agree([roy], [52], replicates=1000)


def test_counts_in_cells():
    edges = np.array([-2, -0.5, 0, 1.5])

    def added(x, amounts):
        table = np.ones((len(x), 2, 5))
        np.add.at(table, (np.arange(len(x))[:, None], np.arange(20) % 2, np.digitize(x, edges)), 1)
        np.add.at(table, (np.arange(len(x))[:, None], 0, -np.digitize(x, edges, True)), amounts)
        return np.add(table, np.add.reduce(table, axis=1, keepdims=True))

    def one_row(row):
        counts = np.zeros(5, int)
        np.add.at(counts, np.digitize(row, edges), 2)
        return counts

    vectors = [
        lambda x: added(x, x),
        lambda x: added(x, DATA) * SIGNS[np.add],
        lambda x: [one_row(row) for row in x],
        lambda x: [np.bincount(np.digitize(row, edges), minlength=5) for row in x],
        lambda x: [np.bincount(np.arange(20) % 3, row, minlength=2) for row in x],
        lambda x: [np.histogram(row, edges)[0] for row in x],
        lambda x: [np.histogram(row.clip(-1, 1), 4, (-1, 1))[0] for row in x],
    ]
    assert_agree([weighed(each) for each in vectors], [20])
    assert "minlength" in refusal_of(lambda x: [np.bincount(row > 0)[0] for row in x])


@pytest.mark.parametrize("name", ["sort", "argsort"])
def test_a_descending_order(name):
    """NumPy has the option from 2.5, so its stand-in is called directly."""
    stand_in = STAND_INS[getattr(np, name)]
    found, drawn = assert_agree(
        [weighed(lambda x: stand_in(x.round(), 1, stable=True, descending=True))],
        [9],
        compare=False,
    )
    places = np.argsort(-drawn.round(), axis=1, kind="stable")
    expected = places if name == "argsort" else np.take_along_axis(drawn.round(), places, 1)
    np.testing.assert_allclose(found[0], weighed(lambda x: x)(expected), atol=1e-4)
