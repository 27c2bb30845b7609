"""Many samples in one call: each slice along an axis is tested, and trouble names its slice."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantab.distributions.base import plain
from quantab.errors import QuantabError, choose, warn
from quantab.inference.labels import Labels, aligned
from quantab.inference.samples import as_floats, too_few
from quantab.options import NanPolicy, Undefined

_FALSE_ALARMS = 0.008  # the most that one kind of suspicion may raise, in one sample or a batch


@dataclass(frozen=True)
class Group:
    """Samples that have the same number of values, once the missing ones are left out."""

    places: np.ndarray  # of each sample, in the flattened batch
    arrays: tuple[np.ndarray, ...]  # for each array of the batch, a row for each sample

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, chosen: np.ndarray) -> "Group":
        return Group(self.places[chosen], tuple(rows[chosen] for rows in self.arrays))


class Batch:
    """One sample, or many. NaN marks a missing value.

    Paired arrays lose a position if any of them lacks it. Unpaired ones may differ in length.
    """

    def __init__(
        self,
        *arrays: np.ndarray,
        axis: int | None,
        nan_policy: NanPolicy,
        undefined: Undefined,
        paired: bool = True,
    ) -> None:
        self._refuses = choose("undefined", undefined, ("raise", "nan")) == "raise"
        turned = [_samples_last(array, axis) for array in arrays]
        self.shape: tuple[int, ...] = turned[0].shape[:-1]
        if any(array.shape[:-1] != self.shape for array in turned):
            shapes = " and ".join(str(array.shape) for array in arrays)
            raise QuantabError(f"shapes {shapes} hold different numbers of samples")
        self.size = int(np.prod(self.shape))
        if not self.size:
            raise QuantabError(f"too few values: an array of shape {arrays[0].shape} has none")
        self._rows = [array.reshape(self.size, array.shape[-1]) for array in turned]
        self._present = [~np.isnan(rows) for rows in self._rows]
        if paired:
            self._present = [np.all(self._present, axis=0)] * len(arrays)
        self.counts = np.stack([present.sum(axis=1) for present in self._present], axis=1)
        self._undefined: dict[str, list[int]] = {}
        self._cautions: dict[str, list[int]] = {}
        self._suspicions: dict[str, np.ndarray] = {}
        self._complete = np.ones(self.size, bool)
        if choose("nan_policy", nan_policy, ("raise", "omit")) == "raise":
            missing = sum(np.isnan(rows).sum(axis=1) for rows in self._rows)
            self._complete = np.equal(missing, 0)
            self.refuse(
                np.flatnonzero(missing),
                'the data have missing value(s) (NaN): nan_policy="omit" leaves them out',
            )

    def repeat_by_last(self) -> None:
        """The last of these paired arrays goes. It says how many each position stands for."""
        repeats = np.where(self._present.pop(), self._rows.pop(), 0).astype(int)
        totals = repeats.sum(axis=1, keepdims=True)
        present = np.arange(totals.max()) < totals
        for k, rows in enumerate(self._rows):
            self._rows[k], self._present[k] = np.full(present.shape, np.nan), present
            self._rows[k][present] = np.repeat(rows, repeats.ravel())
        self.counts = np.tile(totals, len(self._rows))

    def groups(self, name: str, least: int, advice: str = "") -> Iterator[Group]:
        """Those in which each array has at least so many values. The others are refused."""
        for counts in np.unique(self.counts[self._complete], axis=0):
            places = np.flatnonzero((self.counts == counts).all(axis=1) & self._complete)
            if counts.min() < least:
                self.refuse(places, f"{too_few(name, counts.min(), least)}{advice}")
                continue
            arrays = (
                rows[places][present[places]].reshape(len(places), count)
                for rows, present, count in zip(self._rows, self._present, counts, strict=True)
            )
            yield Group(places, tuple(arrays))

    def refuse(self, places: np.ndarray, reason: object) -> None:
        """These samples cannot be tested: an error, or else they are counted for `finish`."""
        if not len(places):
            return
        if self._refuses:
            hint = '; undefined="nan" gives NaN for such samples' if self.shape else ""
            raise QuantabError(f"{self._naming(places[0])}{reason}{hint}")
        self._undefined.setdefault(str(reason), []).extend(places.tolist())

    def caution(self, places: np.ndarray, reason: str) -> None:
        """These samples have an answer, but `finish` is to warn of it."""
        if len(places):
            self._cautions.setdefault(reason, []).extend(places.tolist())

    def suspect(self, places: np.ndarray, pvalues: np.ndarray, reason: str) -> None:
        """A caution for samples whose p-values, against an assumption, are too small.

        A sample may be tested several times for one reason. NaN is no test.
        """
        least, tests = self._suspicions.setdefault(reason, np.tile([[1.0], [0.0]], self.size))
        least[places] = np.fmin(least[places], pvalues)
        tests[places] += ~np.isnan(pvalues)

    def finish(self) -> None:
        """Warns once of all the samples that gave NaN, and once for each kind of caution."""
        if self._undefined:
            reason, places = min(self._undefined.items(), key=lambda item: min(item[1]))
            count = sum(map(len, self._undefined.values()))
            warn(
                f"{count:,} of {self.size:,} sample(s) cannot be tested, and give NaN. "
                f"The first: {self._naming(min(places))}{reason}"
            )
        for reason, (least, tests) in self._suspicions.items():
            self.caution(_discoveries(least * np.maximum(tests, 1)), reason)
        for reason, places in self._cautions.items():
            warn(f"{self._naming(min(places), others=len(places) - 1)}{reason}")

    def for_each(self, name: str, given: Any, samples: Labels = ()) -> np.ndarray:
        """An argument that is one number, or one for each of those samples, as a flat array."""
        values = as_floats(name, aligned(f"{name} and the samples", given, samples), "omit")
        if np.isnan(values).any() or values.shape not in ((), self.shape):
            raise QuantabError(f"{name} must be a finite number, or one for each sample")
        return np.broadcast_to(values, self.shape).ravel()

    def blank(self) -> np.ndarray:
        """A flat array for one field of the result, NaN until a sample's answer is put in."""
        return np.full(self.size, np.nan)

    def shaped(self, flat: np.ndarray) -> Any:
        """A field as the user gets it: a Python scalar for one sample."""
        return plain(flat.reshape(self.shape))

    def _naming(self, place: int, others: int = 0) -> str:
        if not self.shape:
            return ""
        index = [int(each) for each in np.unravel_index(place, self.shape)]
        return f"in sample {index} and {others:,} more, " if others else f"in sample {index}, "


def _discoveries(pvalues: np.ndarray) -> np.ndarray:
    """By Benjamini and Hochberg's rule, or any large batch would draw a warning by chance."""
    order = np.argsort(pvalues)
    small = pvalues[order] <= _FALSE_ALARMS * np.arange(1, len(order) + 1) / len(order)
    return order[: np.flatnonzero(small).max(initial=-1) + 1]


def _samples_last(array: np.ndarray, axis: int | None) -> np.ndarray:
    if axis is None or array.ndim == 0:
        return array.ravel()
    if not isinstance(axis, int | np.integer) or not -array.ndim <= axis < array.ndim:
        raise QuantabError(f"the data have {array.ndim} dimension(s), so no axis {axis!r}")
    return np.moveaxis(array, axis, -1)
