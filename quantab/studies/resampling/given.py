"""Checks the data and the null hypothesis that `monte_carlo_test` is given."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from quantab.errors import QuantabError
from quantab.inference.labels import aligned, labels
from quantab.inference.samples import as_floats
from quantab.model.grid import MOST_VALUES, Grid
from quantab.studies.resampling.arrangements import Data, Null


def samples_in(data: Any, are_groups: bool, are_paired: bool) -> list[np.ndarray]:
    """A tuple holds several samples, and so does a list of arrays. Whole numbers stay whole."""
    items = list(data) if isinstance(data, list | tuple) else []
    kinds = (list, tuple) * (are_groups or isinstance(data, tuple)) + (
        np.ndarray,
        pd.Series,
        pd.DataFrame,
        range,
    )
    given = items if items and all(isinstance(each, kinds) for each in items) else [data]
    names = ["the data"] if len(given) == 1 else [f"sample {k + 1}" for k in range(len(given))]
    if are_paired:
        given = [aligned("the samples", each, labels(given[0])) for each in given]
    samples = []
    for name, each in zip(names, given, strict=True):
        values = as_floats(name, each, "omit")
        if missing := np.isnan(values).sum():
            raise QuantabError(
                f"{name} has {missing} missing value(s) (NaN): leave those out first"
            )
        if not values.ndim or not values.size:
            raise QuantabError(f"{name} must be an array with at least one value")
        samples.append(values.astype(int) if np.asarray(each).dtype.kind in "biu" else values)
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
    if not type(law).__name__.endswith("_frozen") or hasattr(law, "dist"):
        return law
    axes = np.ndim(law.rvs(size=2, random_state=np.random.default_rng(0))) - 1
    return partial(_arrays_from, law, axes)


def _arrays_from(law: Any, axes: int, rng: Any, shape: tuple[int, ...]) -> Any:
    drawn = law.rvs(size=shape[: max(len(shape) - axes, 1)], random_state=rng)
    return drawn.reshape(*shape[: max(len(shape) - axes, 1)], *drawn.shape[drawn.ndim - axes :])
