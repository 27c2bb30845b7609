"""Checks the data and the null hypothesis that `monte_carlo_test` is given."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from quantab.compiler.graph.nodes import Unfusable
from quantab.errors import QuantabError
from quantab.inference.labels import aligned, labels
from quantab.inference.samples import as_floats
from quantab.model.grid import MOST_VALUES, Grid
from quantab.studies.resampling.arrangements import Data, Null


def samples_in(data: Any, are_groups: bool, are_paired: bool) -> list[np.ndarray]:
    """A tuple holds several samples, and so does a list of arrays. Whole numbers stay whole."""
    items = list(data) if isinstance(data, list | tuple) else []
    if isinstance(data, pd.Series) and data.dtype == object:  # as groupby(...).apply(list) gives
        items = list(data)
    is_nested = are_groups or isinstance(data, tuple)
    are_samples = [np.iterable(e) and (is_nested or not isinstance(e, list | tuple)) for e in items]
    given = items if items and all(are_samples) else [data]
    names = ["the data"] if len(given) == 1 else [f"sample {k + 1}" for k in range(len(given))]
    if are_paired:
        given = [aligned("the samples", each, labels(given[0])) for each in given]
    samples: list[np.ndarray] = []
    for name, each in zip(names, given, strict=True):
        values, dtype = as_floats(name, each, "omit"), np.asarray(each).dtype
        if dtype.kind == "f" and dtype.itemsize < 8:  # for the decimals that were meant
            values = np.asarray(each).astype(str).astype(float)
        if missing := np.isnan(values).sum():
            raise QuantabError(
                f"{name} has {missing} missing value(s) (NaN): leave those out first"
            )
        if not values.ndim or not values.size:
            raise QuantabError(f"{name} must be an array with at least one value, as [7] is")
        samples.append(values.astype({"b": bool, "i": int, "u": int}.get(dtype.kind, float)))
    if (total := sum(each.size for each in samples)) > MOST_VALUES:
        raise QuantabError(f"the data have {total:,} values: they may have {MOST_VALUES:,}")
    return samples


def simulated(null: Any, data: Data) -> Null:
    """A law or a sampler, which must give samples of the data's shapes."""
    laws = (
        [*map(_of_whole_arrays, null)] if isinstance(null, list | tuple) else _of_whole_arrays(null)
    )
    shapes = [each.shape for each in data]
    samples = Grid({}, [laws], shapes, {}).samples(laws, {})
    if (drawn := [each.shape[1:] for each in samples.draw(np.random.default_rng(0), 2)]) != shapes:
        raise QuantabError(f"null gives samples of shapes {drawn}, but the data's are {shapes}")
    return Null(samples, lambda *drawn: drawn, "simulated samples")


def _of_whole_arrays(law: Any) -> Any:
    """A sampler, for a law that gives a vector or a table at each draw."""
    if isinstance(owner := getattr(law, "__self__", None), np.random.Generator):
        raise QuantabError("null must be a SciPy law, or a function of (rng, shape) that draws")
    law = owner if getattr(law, "__name__", "") == "rvs" else law  # as SciPy's own test takes it
    if not type(law).__name__.endswith("_frozen") or hasattr(law, "dist"):
        return law
    axes = np.ndim(law.rvs(size=2, random_state=np.random.default_rng(0))) - 1
    return partial(_arrays_from, law, axes)


def _arrays_from(law: Any, axes: int, rng: Any, shape: tuple[int, ...]) -> Any:
    if not isinstance(rng, np.random.Generator) and not hasattr(law, "dim"):
        raise Unfusable("a law of tables or vectors, other than the multivariate normal and t")
    drawn = law.rvs(size=shape[: max(len(shape) - axes, 1)], random_state=rng)
    return drawn.reshape(*shape[: max(len(shape) - axes, 1)], *drawn.shape[drawn.ndim - axes :])
