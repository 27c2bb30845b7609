"""Random expressions, as kernels, against the same expressions in NumPy in float64."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special
from support import require_compiler

from cpu_fallback.native import NativeBackend
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal

REPLICATES, EXPRESSIONS, STEPS = 101, 6, 7
ROUNDING = 2e-6  # a few float32 steps


def weights(*shape):
    return np.cos(1 + np.arange(np.prod(shape)) ** 2).reshape(shape)


def width(a):
    return a.shape[1]


def pairs(a, b):
    return a[:, :6, None] - b[:, None, -5:]


def assigned(a, b):
    changed = a.copy()
    changed[:, ::2] = b[:, -1:]
    return changed


# Each makes an array with a row for each replicate from one or two others, of any widths.
OF_ONE = {
    "affine": lambda a: 0.3 - 0.7 * a,
    "abs": np.abs,
    "root": lambda a: np.sqrt(a * a + 1),
    "log": lambda a: np.log(1 + a**2),
    "exp": lambda a: np.exp(-np.abs(a)),
    "power": lambda a: (1 + np.abs(a)) ** -0.3,
    "sin": np.sin,
    "tanh": np.tanh,
    "ndtr": special.ndtr,
    "clip": lambda a: a.clip(-1, 0.5),
    "where": lambda a: np.where(a > 0.1, a - 0.1, 0.2 - 2 * a),
    "sum": lambda a: a.sum(axis=1, keepdims=True),
    "mean": lambda a: np.mean(a, axis=-1)[:, None],
    "var": lambda a: a.var(axis=1, ddof=int(width(a) > 1))[:, None],
    "std": lambda a: np.std(a, axis=1, keepdims=True),
    "min": lambda a: a.min(axis=1, keepdims=True),
    "max": lambda a: a.T.max(axis=0)[:, None],
    "ptp": lambda a: np.ptp(a, axis=1)[:, None],
    "prod": lambda a: np.cos(a).prod(axis=1)[:, None],
    "median": lambda a: np.median(a, axis=1, keepdims=True),
    "quantiles": lambda a: np.quantile(a, [0.1, 0.75], axis=1).T,
    "count": lambda a: np.count_nonzero(a > 0.123, axis=1)[:, None] / width(a),
    "centre": lambda a: a - a.mean(axis=1, keepdims=True),
    "sort": lambda a: np.sort(a, axis=1),
    "cumsum": lambda a: a.cumsum(axis=1),
    "running max": lambda a: np.maximum.accumulate(a, axis=1),
    "diff": lambda a: np.diff(a, axis=1) if width(a) > 1 else np.diff(a, prepend=0.5),
    "reverse": lambda a: a[:, ::-1],
    "head": lambda a: a[:, :3],
    "tail": lambda a: a[:, width(a) // 2 :],
    "every other": lambda a: a[:, ::-2],
    "column": lambda a: a[:, -1][:, None],
    "chosen": lambda a: a[:, [0, -1, width(a) // 2, 0]],
    "roll": lambda a: np.roll(a, 2, axis=1),
    "repeat": lambda a: np.repeat(a[:, :4], 3, axis=1),
    "times constants": lambda a: a * weights(width(a)),
    "widen": lambda a: a[:, :1] + weights(4),
    "matrix": lambda a: a @ weights(width(a), 3),
    "matrix on the left": lambda a: (weights(2, width(a)) @ a.T).T,
    "vector": lambda a: (a @ weights(width(a)))[:, None],
}
OF_TWO = {
    "add": lambda a, b: a[:, : width(b)] + b[:, : width(a)],
    "multiply": lambda a, b: a[:, -width(b) :] * np.tanh(b[:, : width(a)]),
    "divide": lambda a, b: a / (1 + b[:, :1] ** 2),
    "maximum": lambda a, b: np.maximum(a, b.mean(axis=1, keepdims=True)),
    "concatenate": lambda a, b: np.concatenate([a, b], axis=1),
    "with constants": lambda a, b: np.hstack([a[:, :2], np.ones((len(a), 2)), b]),
    "stack": lambda a, b: np.stack([a[:, 0], b.max(axis=1), b[:, -1]], axis=1),
    "assign": assigned,
    "pairs by row": lambda a, b: np.abs(pairs(a, b)).mean(axis=2),
    "pairs by column": lambda a, b: np.cos(pairs(a, b)).max(axis=1),
    "all pairs": lambda a, b: np.abs(pairs(a, b)).mean(axis=(1, 2))[:, None],
    "flat pairs": lambda a, b: pairs(a, b).reshape(len(a), -1),
}


@dataclass(frozen=True)
class Expression:
    """A step takes the last result, and may take any earlier one, so that values are shared."""

    steps: tuple[tuple[str, int], ...]

    @classmethod
    def random(cls, rng):
        kinds = [list(OF_TWO if rng.random() < 0.35 else OF_ONE) for _ in range(STEPS)]
        return cls(
            tuple(
                (str(rng.choice(names)), int(rng.integers(k + 1))) for k, names in enumerate(kinds)
            )
        )

    def __call__(self, x, rounded=lambda a: a):
        made = [rounded(x)]
        for name, other in self.steps:
            last = made[-1]
            new = OF_ONE[name](last) if name in OF_ONE else OF_TWO[name](last, made[other])
            made.append(rounded(new))
        return made[-1] @ weights(width(made[-1]))  # so that a value out of place shows

    def tolerance(self, x, rng):
        """From how far the result moves when each step's values are disturbed, as by rounding."""

        def disturbed(a):
            return a + ROUNDING * (1 + np.abs(a)) * rng.standard_normal(a.shape)

        return 10 * np.max([np.abs(self(x, disturbed) - self(x)) for _ in range(8)], axis=0)


def assert_agrees_with_numpy(seed, n):
    rng = np.random.default_rng(seed)
    expressions = [Expression.random(rng) for _ in range(EXPRESSIONS)]
    kernel = compiled_kernel(expressions, [n], Normal())
    rows = NativeBackend().values(kernel, seed, 0, REPLICATES)
    x = Normal().draw(seed, np.arange(REPLICATES), n)
    for expression, found in zip(expressions, rows, strict=True):
        assert (np.abs(found - expression(x)) <= expression.tolerance(x, rng)).all(), expression


@pytest.mark.parametrize("n", [1, 3, 10, 70])
def test_random_expressions_agree_with_numpy(n):
    require_compiler()
    assert_agrees_with_numpy(seed=n, n=n)
