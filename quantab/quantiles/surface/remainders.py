"""Decides which remainders of n a surface holds for, from its sizes and any simulated checks.

The law of a median or a quantile jumps with n's remainder, and a table of round sizes hides that.
The jumps fade as n grows, so a size vouches only for those that are at least half as large.
"""

from dataclasses import replace
from math import lcm

import numpy as np
import pandas as pd
import scipy

from quantab.quantiles.surface.choice import TESTED_LEVELS, best_surface, chi_square
from quantab.quantiles.surface.fit import Points, Remainders, Surface

_PERIOD = 4  # of medians, of quartiles, and of medians of pairs
_PERIOD_OF_JUMPS = 20  # once they are seen: it covers deciles and trimming by 5% too
_AGREES = 1e-3  # the least p-value of a check
# Past the least size. The first shows parity best, and the others a long ramp such as int(n / 10).
_OFFSETS = 1, 7, 6, 4


def checked_surface(rows: pd.DataFrame, checks: pd.DataFrame | None, size: str) -> Surface:
    """The best surface, limited to the remainders that those rows and checks vouch for."""
    surface = best_surface(Points.of(rows, size))
    sizes, passed = surface.points.sizes.astype(int).tolist(), []
    if checks is not None:
        is_precise = checks["replicates"] >= replicates_of_checks(rows, size, surface)
        is_new = checks[size].between(sizes[0], sizes[-1]) & ~checks[size].isin(sizes)
        for n, check in checks[is_precise & is_new].groupby(size):
            if not _agrees(surface.rows(n), check):
                period = lcm(_stride(sizes), _PERIOD_OF_JUMPS)
                alike = (Remainders(each, each, period, (each % period,)) for each in sizes)
                return replace(surface, known=tuple(alike), failed_check=int(n))
            passed.append(int(n))
    return replace(surface, known=_vouched_for(sizes + passed), passed_checks=tuple(passed))


def sizes_to_check(surface: Surface) -> list[int]:
    """Further small sizes that, if they lie on the surface, vouch for every remainder."""
    sizes = [*surface.points.sizes.astype(int).tolist(), *surface.passed_checks]
    wanted: list[int] = []
    for offset in () if surface.failed_check else _OFFSETS:
        alike = sizes[0] + offset % _PERIOD  # the least n with that remainder
        if not any(alike in each for each in _vouched_for(sizes + wanted)):
            wanted.append(sizes[0] + offset)
    return [n for n in wanted if n < surface.points.sizes[-1] and n not in sizes]


def replicates_of_checks(rows: pd.DataFrame, size: str, surface: Surface) -> int:
    """A check must be as precise as the least size that was fitted."""
    return int(rows.loc[rows[size] == surface.least, "replicates"].iloc[0])


def _agrees(fitted: pd.DataFrame, check: pd.DataFrame) -> bool:
    both = fitted[fitted["p"].isin(TESTED_LEVELS)].merge(check.drop_duplicates("p"), on="p")
    gaps = both["quantile_x"] - both["quantile_y"]
    gaps /= np.hypot(both["std_error_x"], both["std_error_y"])
    misfit = chi_square(gaps.to_numpy()[None], both["p"].to_numpy())
    return bool(scipy.special.chdtrc(len(both), misfit) > _AGREES)


def _vouched_for(sizes: list[int]) -> tuple[Remainders, ...]:
    """Each size that adds to what the smaller ones show, with the remainders known from there."""
    sizes, known = sorted(sizes), dict[tuple[int, tuple[int, ...]], int]()
    for count in range(2, len(sizes) + 1):
        stride, seen = _stride(sizes[:count]), {n % _PERIOD for n in sizes[:count]}
        period = lcm(stride, _PERIOD)
        remainders = (r for r in range(sizes[0] % stride, period, stride) if r % _PERIOD in seen)
        known.setdefault((period, tuple(remainders)), sizes[count - 1])
    return tuple(Remainders(n, (n + 1) // 2, *each) for each, n in known.items())


def _stride(sizes: list[int]) -> int:
    """The sizes all leave one remainder by it, and so show nothing of the other remainders."""
    return int(np.gcd.reduce(np.diff(sizes)))
