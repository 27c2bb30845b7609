"""NumPy's `Generator`, as a kernel follows it. Its laws are NumPy's, but its numbers are its own.

Given a graph's streams it records nodes, and given NumPy's it replays the same values in float64.
"""

from functools import lru_cache
from math import prod
from typing import Any, NoReturn

import numpy as np
from scipy import special, stats

from quantab.compiler.draws.positions import Drawer
from quantab.compiler.draws.shuffles import shuffled
from quantab.compiler.graph.nodes import Shape, Unfusable
from quantab.compiler.laws import Normal, law_of, tabulated
from quantab.compiler.laws.elliptical import Elliptical, factor_of
from quantab.compiler.laws.law import Law
from quantab.compiler.laws.uniform import MOST_INTEGERS, Integers, Uniform
from quantab.compiler.tracing.protocols import STAND_INS, holds_traced
from quantab.compiler.tracing.traced import Traced, as_array, elementwise, require

_NORMAL, _UNIFORM = Normal(), Uniform()
_FEW = 16  # shapes of a law in one draw, each of which is tabulated


class AcrossReplicates(Unfusable):
    """A shuffle or a choice is along the replicates' axis."""


class Generator(Drawer):
    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(np.random.Generator, name):
            raise AttributeError(f"a Generator has no attribute {name!r}")
        raise Unfusable(f"rng.{name}")

    def of_family(self, family: Any, size: Any, *shapes: Any) -> Any:
        """From one of SciPy's families, at location 0 and scale 1."""
        shape = shape_of(size, *shapes)
        if family.name in ("poisson", "binom") and (
            holds_traced(shapes) or any(map(np.ndim, shapes))
        ):
            return self._counts(family, shape, *map(as_array, shapes))
        if holds_traced(shapes):
            raise Unfusable(f"a {family.name} law whose shape depends on the data")
        if all(map(_is_one_number, shapes)):
            return self.of_law(tabulated(family, *map(float, shapes)), shape)
        each = np.reshape(np.stack(np.broadcast_arrays(*shapes), -1), (-1, len(shapes)))
        if len(distinct := np.unique(each.astype(float), axis=0).tolist()) > _FEW:
            raise Unfusable(f"a {family.name} law with over {_FEW} different shapes in one draw")
        found = self.of_law(tabulated(family, *distinct[0]), shape)
        for values in distinct[1:]:
            is_here = np.all(np.broadcast_arrays(*map(np.equal, shapes, values)), axis=0)
            found = np.where(is_here, self.of_law(tabulated(family, *values), shape), found)
        return found

    def _counts(self, family: Any, shape: Shape, *parameters: Any) -> Any:
        _insist(parameters[0] >= 0, "a count's mean or number of trials is negative")
        deviates = self.of_law(_NORMAL, shape)
        if isinstance(deviates, Traced):
            operation = "poisson_count" if family.name == "poisson" else "binomial_count"
            counts = elementwise(operation, *parameters, deviates, dtype=int)
            require(counts >= 0)  # a law that is too wide is left to NumPy
            return counts
        return np.asarray(family.ppf(special.ndtr(deviates), *parameters)).astype(int)[()]

    def standard_normal(self, size: Any = None, dtype: Any = float) -> Any:
        return self.of_law(_NORMAL, shape_of(size))

    def normal(self, loc: Any = 0, scale: Any = 1, size: Any = None) -> Any:
        return located(self.of_law(_NORMAL, shape_of(size, loc, scale)), loc, scale)

    def lognormal(self, mean: Any = 0, sigma: Any = 1, size: Any = None) -> Any:
        return np.exp(self.normal(mean, sigma, size))

    def random(self, size: Any = None, dtype: Any = float) -> Any:
        return self.of_law(_UNIFORM, shape_of(size))

    def uniform(self, low: Any = 0, high: Any = 1, size: Any = None) -> Any:
        width = as_array(high) - as_array(low)
        return located(self.random(shape_of(size, low, high)), low, width)

    def standard_exponential(self, size: Any = None, dtype: Any = float) -> Any:
        return self.of_family(stats.expon, size)

    def exponential(self, scale: Any = 1, size: Any = None) -> Any:
        return located(self.of_family(stats.expon, shape_of(size, scale)), 0, scale)

    def laplace(self, loc: Any = 0, scale: Any = 1, size: Any = None) -> Any:
        return located(self.of_family(stats.laplace, shape_of(size, loc, scale)), loc, scale)

    def logistic(self, loc: Any = 0, scale: Any = 1, size: Any = None) -> Any:
        return located(self.of_family(stats.logistic, shape_of(size, loc, scale)), loc, scale)

    def gumbel(self, loc: Any = 0, scale: Any = 1, size: Any = None) -> Any:
        return located(self.of_family(stats.gumbel_r, shape_of(size, loc, scale)), loc, scale)

    def standard_cauchy(self, size: Any = None) -> Any:
        return self.of_family(stats.cauchy, size)

    def standard_gamma(self, shape: Any, size: Any = None, dtype: Any = float) -> Any:
        return self.of_family(stats.gamma, size, shape)

    def gamma(self, shape: Any, scale: Any = 1, size: Any = None) -> Any:
        return located(self.standard_gamma(shape, shape_of(size, shape, scale)), 0, scale)

    def chisquare(self, df: Any, size: Any = None) -> Any:
        return self.of_family(stats.chi2, size, df)

    def standard_t(self, df: Any, size: Any = None) -> Any:
        return self.of_family(stats.t, size, df)

    def f(self, dfnum: Any, dfden: Any, size: Any = None) -> Any:
        return self.of_family(stats.f, size, dfnum, dfden)

    def beta(self, a: Any, b: Any, size: Any = None) -> Any:
        return self.of_family(stats.beta, size, a, b)

    def pareto(self, a: Any, size: Any = None) -> Any:
        return self.of_family(stats.lomax, size, a)

    def weibull(self, a: Any, size: Any = None) -> Any:
        if _is_one_number(a):
            return self.of_family(stats.weibull_min, size, a)
        _insist((a := as_array(a)) > 0, "a Weibull shape is not positive")
        return self.standard_exponential(shape_of(size, a)) ** (1 / a)

    def poisson(self, lam: Any = 1, size: Any = None) -> Any:
        return self.of_family(stats.poisson, size, lam)

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        _insist(((p := as_array(p)) >= 0) & (p <= 1), "a probability is not from 0 to 1")
        if _is_one_number(n) and n == 1:
            return (self.random(shape_of(size, p)) < p).astype(int)
        return self.of_family(stats.binom, size, n, p)

    def geometric(self, p: Any, size: Any = None) -> Any:
        return self.of_family(stats.geom, size, p)

    def negative_binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        if _is_one_number(p):
            return self.of_family(stats.nbinom, size, n, p)
        return self.poisson(self.gamma(n, 1 / as_array(p) - 1, size))

    def hypergeometric(self, ngood: Any, nbad: Any, nsample: Any, size: Any = None) -> Any:
        return self.of_family(stats.hypergeom, size, ngood + nbad, ngood, nsample)

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        """Each count is binomial, given those before it."""
        p, counts, rest = as_array(pvals), [], 1.0
        _insist((p >= 0) & (p[..., :-1].sum(-1, keepdims=True) < 1 + 1e-5), "pvals must sum to 1")
        shape = shape_of(size, n, p[..., 0])
        for k in range(p.shape[-1] - 1):
            counts.append(self.binomial(n, p[..., k] / np.maximum(rest, p[..., k] + 1e-30), shape))
            n, rest = n - counts[-1], rest - p[..., k]
        return np.stack([*counts, np.broadcast_to(n, shape)], axis=-1)

    def rayleigh(self, scale: Any = 1, size: Any = None) -> Any:
        return located(self.of_family(stats.rayleigh, shape_of(size, scale)), 0, scale)

    def wald(self, mean: Any, scale: Any, size: Any = None) -> Any:
        return located(self.of_family(stats.invgauss, size, np.divide(mean, scale)), 0, scale)

    def triangular(self, left: Any, mode: Any, right: Any, size: Any = None) -> Any:
        width = np.subtract(right, left)
        return located(self.of_family(stats.triang, size, (mode - left) / width), left, width)

    def noncentral_chisquare(self, df: Any, nonc: Any, size: Any = None) -> Any:
        return self.of_family(stats.ncx2, size, df, nonc)

    def dirichlet(self, alpha: Any, size: Any = None) -> Any:
        parts = self.standard_gamma(alpha, (*shape_of(size), len(alpha)))
        return parts / parts.sum(axis=-1, keepdims=True)

    def multivariate_normal(
        self, mean: Any, cov: Any, size: Any = None, *_: Any, method: str = "svd"
    ) -> Any:
        shape = *shape_of(size), len(mean)
        if holds_traced(cov):
            return mean + self.standard_normal(shape) @ np.linalg.cholesky(as_array(cov)).T
        law = _centred_normal(np.asarray(cov, float).tobytes(), len(mean))
        return located(self.of_law(law, shape), mean, 1)

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = int,
        endpoint: bool = False,
    ) -> Any:
        low, high = map(as_array, (0, low) if high is None else (low, high))
        count, shape = high - low + endpoint, shape_of(size, low, high)
        _insist(count > 0, "low >= high")
        if not holds_traced(count) and count.max() > MOST_INTEGERS:
            raise Unfusable(f"whole numbers from a range of over {MOST_INTEGERS:,}")
        if _is_one_number(count):
            found = self.of_law(Integers(int(count)), shape)
        else:
            found = np.minimum(self.random(shape) * count, count - 1).astype(int)
        return located(found, low, 1).astype(dtype)

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        a, shape = as_array(a), shape_of(size)
        count = self._length(a, axis)
        if not replace:
            _insist(np.asarray(prod(shape) <= count), "a choice is larger than its population")
            keys = None if p is None else self.standard_exponential(count) / as_array(p)
            order = self.permutation(count) if keys is None else np.argsort(keys)
            places = order[: prod(shape)].reshape(shape)
        elif p is None:
            places = self.integers(count, size=shape)
        else:
            places = self._categories(as_array(p), count, shape)
        return _at(a, places, axis)

    def _categories(self, p: Any, count: int, shape: Shape) -> Any:
        _insist(np.asarray(p.shape == (count,)), "a and p must have the same size")
        _insist((p.min() >= 0) & (abs(p.sum() - 1) < 1e-5), "probabilities must sum to 1")
        if not holds_traced(p):
            return self.of_law(_categorical(np.asarray(p, float).tobytes()), shape)
        return (self.random((*shape, 1)) >= p.cumsum()[:-1]).sum(axis=-1)

    def permutation(self, x: Any, axis: int = 0) -> Any:
        count = self._length(x := as_array(x), axis)
        if x.ndim <= 1:
            return self.permuted(x if x.ndim else np.arange(count))
        return _at(x, self.permutation(count), axis)

    def permuted(self, x: Any, *, axis: int | None = None) -> Any:
        if axis is None:
            return self.permuted((x := as_array(x)).ravel(), axis=0).reshape(x.shape)
        count, last = self._length(x := as_array(x), axis), np.moveaxis(x, axis, -1)
        places = self.of_law(Integers(count, rises=True), last.shape)
        return np.moveaxis(shuffled(last, places), -1, axis)

    def shuffle(self, x: Any, axis: int = 0) -> None:
        x[...] = self.permutation(x, axis)

    def _length(self, population: Any, axis: int) -> int:
        """Of that axis, unless it is a number, which stands for so many."""
        count = population.shape[axis] if population.ndim else int(population)
        if count == self.rows > 1:
            raise AcrossReplicates("a shuffle or a choice among the replicates")
        self.lengths.add(count)
        return int(count)


def shape_of(size: Any, *parameters: Any) -> Shape:
    """Of a draw."""
    if size is None and _are_plain(*parameters):
        return ()
    if holds_traced(size):
        raise Unfusable(
            "a draw whose size depends on the data (draw for every place, and use np.where)"
        )
    shapes = [as_array(each).shape for each in parameters]
    if size is None:
        return np.broadcast_shapes(*shapes)
    if np.broadcast_shapes(shape := np.broadcast_shapes(size), *shapes) != shape:
        raise ValueError(f"parameters of shapes {shapes} do not fit a draw of size {size}")
    return shape


def located(values: Any, loc: Any, scale: Any) -> Any:
    """No work is done for a location of 0 or a scale of 1."""
    if _are_plain(loc, scale) and scale >= 0:  # a loop may come here millions of times
        values = values if scale == 1 else values * scale
        return values + loc if loc else values
    loc, scale = as_array(loc), as_array(scale)
    _insist(scale >= 0, "a scale is negative")
    values = values if _is_one_number(scale) and scale == 1 else values * scale
    return values if not holds_traced(loc) and not loc.any() else values + loc


def _insist(condition: Any, fault: str) -> None:
    """NumPy's own generator would raise an error."""
    if isinstance(condition, Traced):
        require(condition)
    elif not np.all(condition):
        raise ValueError(fault)


def _are_plain(*parameters: Any) -> bool:
    return all(isinstance(each, int | float) for each in parameters)


def _is_one_number(parameter: Any) -> bool:
    return _are_plain(parameter) or (not holds_traced(parameter) and not np.ndim(parameter))


def _at(population: Any, places: Any, axis: int) -> Any:
    take = STAND_INS[np.take] if holds_traced(places) else np.take
    return take(population, places, axis) if population.ndim else places


@lru_cache(maxsize=16)
def _categorical(probabilities: bytes) -> Law:
    p = np.frombuffer(probabilities)
    return law_of(stats.rv_discrete(values=(np.arange(len(p)), p / p.sum())))


@lru_cache(maxsize=16)
def _centred_normal(covariance: bytes, variables: int) -> Law:
    factor = factor_of(np.frombuffer(covariance).reshape(variables, variables))
    return Elliptical(np.zeros(variables), factor, None)
