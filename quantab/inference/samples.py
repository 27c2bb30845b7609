"""Checks what users pass to a test. Their arrays are copied, never changed."""

from datetime import date, timedelta
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quantab.errors import QuantabError, choose
from quantab.options import NanPolicy

_LARGEST = 1e300  # so that sums of a few values stay finite
_ROUNDING = 2 * np.finfo(float).eps


def as_floats(name: str, given: ArrayLike, nan_policy: NanPolicy) -> np.ndarray:
    """Missing values, if they are allowed, come back as NaN."""
    choose("nan_policy", nan_policy, ("raise", "omit"))
    try:
        raw: np.ma.MaskedArray = np.ma.asarray(given)
    except ValueError:
        raise QuantabError(f"{name} must be an array of numbers, with rows of one length") from None
    missing = np.ma.getmaskarray(raw) | pd.isna(raw.data)
    present = raw.data[~missing]
    if raw.dtype.kind not in "biuf":
        for value in present:
            _refuse_times(name, value)
            if not isinstance(value, Real | Decimal):
                raise QuantabError(f"{name} must hold real numbers, not {value!r}")
    values = np.full(raw.shape, np.nan)
    values[~missing] = present
    if raw.dtype.kind in "iu" and (np.abs(values) > 2**53).any():
        raise QuantabError(f"{name} has integers past 2^53, which floats round: subtract an offset")
    if np.isinf(values).any():
        raise QuantabError(f"{name} has {np.isinf(values).sum()} infinite value(s)")
    if (np.abs(values) > _LARGEST).any():
        raise QuantabError(f"{name} has values past {_LARGEST:g} in size: rescale it")
    if nan_policy == "raise" and missing.any():
        raise QuantabError(
            f'{name} has {missing.sum()} missing value(s) (NaN): nan_policy="omit" leaves them out'
        )
    return values


def _refuse_times(name: str, value: object) -> None:
    """Results are plain numbers, so the user must choose their unit."""
    if isinstance(value, np.timedelta64 | timedelta):
        raise QuantabError(
            f"{name} must hold real numbers, not durations: choose a unit, as in "
            f'{name} / np.timedelta64(1, "h") for hours'
        )
    if isinstance(value, np.datetime64 | date):
        raise QuantabError(
            f"{name} must hold real numbers, not dates: subtract the start and choose a unit, as "
            f'in ({name} - start) / np.timedelta64(1, "h") for hours'
        )


def columns(nan_policy: NanPolicy, least: int, **given: ArrayLike) -> list[np.ndarray]:
    """One-dimensional samples of one length, without the rows in which any is missing."""
    samples = [as_floats(name, values, nan_policy) for name, values in given.items()]
    for name, sample in zip(given, samples, strict=True):
        if sample.ndim != 1:
            raise QuantabError(f"{name} must be one-dimensional, not of shape {sample.shape}")
    names = " and ".join(given)
    if len(set(map(len, samples))) > 1:
        lengths = " and ".join(str(len(sample)) for sample in samples)
        raise QuantabError(f"{names} must be of one length, not {lengths}")
    complete = ~np.isnan(samples).any(axis=0)
    require_enough(names, int(complete.sum()), least)
    return [sample[complete] for sample in samples]


def require_enough(name: str, n: int, least: int) -> None:
    if n < least:
        raise too_few(name, n, least)


def too_few(name: str, n: int, least: int) -> QuantabError:
    return QuantabError(f"too few values in {name}: there are {n}, and at least {least} are needed")


def finite_number(name: str, value: object) -> float:
    _refuse_times(name, value)
    if not isinstance(value, Real | Decimal) or not abs(float(value)) <= _LARGEST:
        raise QuantabError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def between_0_and_1(name: str, value: object) -> float:
    if not 0 < (number := finite_number(name, value)) < 1:
        raise QuantabError(f"{name} must lie between 0 and 1, not {value!r}")
    return number


def vanishes(scale: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Whether a scale is zero, or mere rounding in the rows of data that it came from."""
    return scale <= _ROUNDING * np.median(np.abs(data), axis=-1)


def zero_scale(estimator: str, of: str) -> QuantabError:
    return QuantabError(
        f"the {estimator} of {of} is zero, because too many values are tied: "
        "too few distinct values are left for a test"
    )
