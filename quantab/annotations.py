"""The types of arguments and results that several public functions share."""

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A Python scalar for one sample, and an array with an entry for each sample of a batch.
Floats: TypeAlias = float | NDArray[np.float64]
Integers: TypeAlias = int | NDArray[np.int64]
Booleans: TypeAlias = bool | NDArray[np.bool_]

Number: TypeAlias = float | np.floating[Any] | np.integer[Any]
Numbers: TypeAlias = Sequence[float] | NDArray[np.floating[Any]] | NDArray[np.integer[Any]]

Tables: TypeAlias = str | PathLike[str] | None
ParameterValues: TypeAlias = ArrayLike | Iterable[float] | Iterable[str]


class ClassicDistribution(Protocol):
    """Such as scipy.stats.t(5)."""

    def rvs(self, *args: Any, **kwargs: Any) -> ArrayLike: ...


class NewerDistribution(Protocol):
    """Such as scipy.stats.Normal()."""

    def sample(self, *args: Any, **kwargs: Any) -> ArrayLike: ...


Distribution: TypeAlias = ClassicDistribution | NewerDistribution
# A function draws samples, from (rng, shape), or makes a distribution. It may take indices.
Law: TypeAlias = Distribution | Callable[..., Any]
Laws: TypeAlias = Law | Sequence[Law]
Dims: TypeAlias = Sequence[str | int] | Sequence[Sequence[str | int]]
