import numpy as np
import pytest
from scipy import stats
from support import INSTRUCTION_SETS, assert_normal_sized, assert_rate, kernel_of, require

from cpu_fallback import draws, native
from cpu_fallback.native import NativeBackend

# From Salmon, Moraes, Dror and Shaw's Random123: counter, key, output.
KNOWN_ANSWERS = [
    ("0 0 0 0", "0 0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
    ("ffffffff " * 4, "ffffffff " * 2, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    (
        "243f6a88 85a308d3 13198a2e 03707344",
        "a4093822 299f31d0",
        "d16cfe09 94fdcceb 5001e420 24126ea1",
    ),
]


def test_the_native_kernels_were_built():
    require(INSTRUCTION_SETS, "the native build")
    assert INSTRUCTION_SETS[-1] == "portable"


@pytest.mark.parametrize("case", KNOWN_ANSWERS)
def test_philox_known_answers(case):
    counter, (low, high), expected = ([int(word, 16) for word in text.split()] for text in case)
    key = high << 32 | low
    assert (
        np.ravel(draws.philox(list(np.array(counter, np.uint32)[:, None]), key)).tolist()
        == expected
    )
    for name in INSTRUCTION_SETS:
        words = np.array(counter, np.uint32)
        native._library(name).philox_block(key, words)
        assert words.tolist() == expected


def test_uniforms_stay_strictly_inside():
    u = draws.uniform(np.array([0, 1, 2**32 - 1], np.uint32))
    assert ((u > 0) & (u < 1)).all()


@pytest.mark.parametrize("name", ["numpy", *INSTRUCTION_SETS[:1]])
def test_normals_are_normal_into_the_tails(name):
    rows, n = 400_000, 25
    if name == "numpy":
        x = draws.normal(1, 0, rows, n)
    else:
        x = NativeBackend(name).draw(kernel_of("student_t", n=n), 1, 0, rows)
    assert stats.kstest(x[:40_000].ravel(), "norm").pvalue > 1e-4
    for edge in (1, 2, 3, 4, 4.5):
        assert_rate(x > edge, stats.norm.sf(edge))
        assert_rate(x < -edge, stats.norm.sf(edge))
    for values in (x, x * x):  # the squares would show a shared radius
        assert_normal_sized(np.corrcoef(values.T)[np.triu_indices(n, 1)] * np.sqrt(rows))
    assert_normal_sized((x[1:] * x[:-1]).mean(axis=0) * np.sqrt(rows))


def test_sorted_gumbel_draws_are_order_statistics():
    z = draws.sorted_gumbel(1, 0, 50_000, 7)
    assert (np.diff(z) >= 0).all()
    for i in range(7):
        assert stats.kstest(stats.gumbel_l.cdf(z[:, i]), stats.beta(i + 1, 7 - i).cdf).pvalue > 1e-5


@pytest.mark.parametrize("name", INSTRUCTION_SETS)
@pytest.mark.parametrize("first", [0, 2**32 - 5, 2**43 + 1])
def test_kernels_draw_numpys_samples(name, first):
    for kernel in (kernel_of("student_t", n=13), kernel_of("gumbel_t1", n=13, moments="exact")):
        ours = NativeBackend(name).draw(kernel, 2**62 + 5, first, 37)
        np.testing.assert_allclose(ours, kernel.draw(2**62 + 5, first, 37, 13), atol=5e-6)


@pytest.mark.parametrize("name", INSTRUCTION_SETS)
def test_kernels_draw_numpys_extreme_spacings(name):
    rows, kernel = 2**18, kernel_of("gumbel_t1", n=4, moments="exact")
    spacings = draws.exponential_at(1, np.arange(rows), 4)
    assert spacings[:, 0].min() < 2**-17 and spacings.max() > 17 * np.log(2)
    ours = NativeBackend(name).draw(kernel, 1, 0, rows)
    np.testing.assert_allclose(ours, kernel.draw(1, 0, rows, 4), atol=5e-6)


def test_streams_do_not_repeat():
    streams = [(1, 0, 8), (1, 2**32, 8), (2**32 + 1, 0, 8), (2, 0, 8), (1, 0, 9)]
    x = np.array([draws.normal(seed, first, 1000, n)[:, :8].ravel() for seed, first, n in streams])
    assert_normal_sized(np.corrcoef(x)[np.triu_indices(len(x), 1)] * np.sqrt(x.shape[1]))
