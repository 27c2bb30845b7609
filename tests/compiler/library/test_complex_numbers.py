"""Complex arithmetic: each kernel against NumPy, on the same samples."""

import numpy as np
import pytest
from agreement import assert_agree, refusal_of, weighed

from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal

T = np.array([0.5, 1, -2, 0.1])
MATRIX = np.exp(1j * np.outer(np.arange(6), np.arange(6)) + np.cos(np.arange(6)))


def both_parts(array_of):
    return weighed(lambda x: (z := array_of(x)).real + 0.7 * z.imag)


def turned(x):
    return np.exp(1j * x)


def test_characteristic_functions_and_circular_means():
    def in_place(x):
        z = x + 1j * x**2
        before, first = z.conj(), z[:, :2]
        first *= 2j
        z /= 3
        return z + before + x

    def by_terms(row):
        total = 0
        for value in row:
            total += np.exp(2j * np.pi * value / 5)
        return abs(total)

    arrays = [
        lambda x: np.exp(1j * T[:, None] * x[:, None, :]).mean(axis=-1) - np.exp(-(T**2) / 2),
        lambda x: np.exp(np.multiply.outer(x, 1j * T)).sum(1, keepdims=True),
        lambda x: np.cumsum(np.exp((0.3 - 1j) * x), axis=1)[:, ::2],
        lambda x: turned(x) ** 5 + turned(x) ** -2 + np.square(x + 1j) + turned(x) ** 0,
        lambda x: x / (2 + turned(x)) - np.conj(turned(x)) / (1 + 2j),
        lambda x: turned(x) @ MATRIX + x @ MATRIX + np.dot(x, MATRIX) + turned(x) @ MATRIX.real,
        lambda x: (MATRIX @ turned(x).T).T + turned(x).dot(MATRIX[0])[:, None],
        lambda x: np.concatenate([turned(x).reshape(-1, 2, 3).swapaxes(1, 2)[:, 0], x], axis=1),
        lambda x: np.fft.rfft(x).mean(axis=1) * np.stack([turned(x), x * 1j]).sum(axis=(0, 2)),
        in_place,
    ]
    reals = [
        lambda x: np.angle(turned(x).mean(1)) + np.angle(turned(x) + 3, deg=True)[:, 0],
        lambda x: [abs(np.exp(1j * np.outer(T, row)).mean(1)) ** 2 for row in x],
        lambda x: [np.imag(np.exp(np.outer(1j * T, row))) + np.real(turned(row)) for row in x],
        lambda x: [by_terms(row) for row in x],
    ]
    assert_agree([*map(both_parts, arrays), *map(weighed, reals)], [6])


def test_random_expressions():
    rng = np.random.default_rng(0)
    leaves = [lambda x: x, turned, lambda x: 1j * x, lambda x: MATRIX[1], lambda x: -0.5j]
    steps = [
        *(np.add, np.subtract, np.multiply),
        lambda a, b: a / (1j + abs(b)),
        lambda a, b: -(a**2) + b,
        lambda a, b: np.exp(a / (1 + abs(a))) * b,
    ]

    def expression(depth):
        if not depth:
            return leaves[rng.integers(len(leaves))]
        step, a, b = steps[rng.integers(len(steps))], expression(depth - 1), expression(depth - 1)
        return lambda x: step(a(x), b(x))

    trees = [expression(2) for _ in range(16)]
    assert_agree([both_parts(lambda x, f=f: f(x) * turned(x)) for f in trees], [6], tolerance=1e-3)


def test_an_imaginary_exponent_needs_no_real_exponential():
    kernel = compiled_kernel([lambda x: abs(np.exp(2j * x / 3).mean(1))], [6], Normal())
    assert "ufunc::cos" in kernel.source and "ufunc::exp" not in kernel.source


@pytest.mark.parametrize(
    "array_of", [lambda z: z**0.5, lambda z: 2**z, np.log, np.sort, lambda z: z if z[0, 0] else -z]
)
def test_other_operations_are_refused(array_of):
    assert "of complex numbers" in refusal_of(lambda x: array_of(turned(x)).real.sum(1))
