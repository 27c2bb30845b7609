"""SciPy's `rvs` and `sample`, when they are given a generator that a kernel follows."""

from typing import Any

import numpy as np
from scipy import stats

from quantab.compiler.draws.generator import Generator, located, shape_of
from quantab.compiler.laws import law_of

_AS_METHODS = {"norm": "standard_normal", "uniform": "random", "binom": "binomial"}
_AS_METHODS |= {"weibull_min": "weibull"}


def rvs(rng: Generator, family: Any, *arguments: Any, **options: Any) -> Any:
    """As `family.rvs`, for a univariate family."""
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale", "size"]
    if isinstance(family, stats.rv_discrete):
        names.remove("scale")
    given = dict(zip(names, arguments, strict=False)) | options
    loc, scale, size = given.pop("loc", 0), given.pop("scale", 1), given.pop("size", None)
    shapes = [given[name] for name in names[: names.index("loc")]]
    shape = shape_of(size, *shapes, loc, scale)
    is_scipys = type(family).__module__.startswith("scipy.") and hasattr(stats, str(family.name))
    name = family.name if is_scipys and not hasattr(family, "xk") else ""
    if name == "bernoulli":
        values = rng.binomial(1, shapes[0], shape)
    elif name in _AS_METHODS:
        values = getattr(rng, _AS_METHODS[name])(*shapes, size=shape)
    else:
        values = rng.of_family(getattr(stats, name, family), shape, *shapes)
    return located(values, loc, scale)


class Drawable:
    """SciPy's multivariate normal or t, or a law of its newer kind."""

    def __init__(self, law: Any) -> None:
        self._law = law

    def __getattr__(self, name: str) -> Any:
        return getattr(self._law, name)

    def __call__(self, *arguments: Any, **options: Any) -> "Drawable":
        return Drawable(self._law(*arguments, **options))

    def rvs(self, *arguments: Any, random_state: Any = None, **options: Any) -> Any:
        """No axis is dropped but that of a single draw, as replicates may come one at a time."""
        if not isinstance(random_state, Generator):
            return self._law.rvs(*arguments, random_state=random_state, **options)
        if callable(self._law):
            size = options.pop("size", 1)
            return self(*arguments, **options).rvs(size, random_state=random_state)
        size = options.get("size", arguments[0] if arguments else 1)
        shape = () if np.ndim(size) == 0 and size == 1 else shape_of(size)
        variables = (self._law.dim,) * (self._law.dim > 1)
        return random_state.of_law(law_of(self._law), shape + variables)

    def sample(self, shape: Any = (), *, rng: Any = None, **options: Any) -> Any:
        if not isinstance(rng, Generator):
            return self._law.sample(shape, rng=rng, **options)
        return rng.of_law(law_of(self._law), shape_of(shape))


def is_drawable(thing: Any) -> bool:
    kind = thing if isinstance(thing, type) else type(thing)
    is_newer = hasattr(kind, "iccdf") and hasattr(kind, "sample")
    return is_newer or kind.__name__.startswith(("multivariate_normal_", "multivariate_t_"))


def default_rng(seed: Any = None) -> Any:
    return seed if isinstance(seed, Generator) else np.random.default_rng(seed)
