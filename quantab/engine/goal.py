"""How far a job runs."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from numbers import Real
from typing import Any

from quantab.errors import QuantabError
from quantab.store.checkpoints import Progress

_FIRST_STAGE = 100_000
_MOST_GROWTH = 30


@dataclass(frozen=True)
class Goal:
    """So many replicates; or, given a standard error, stages until it is met or they are spent.

    Each stage follows from the counts of the one before, and never from the clock.
    """

    replicates: int
    std_error: float | None = None
    error_of: Callable[[str, Any], float] | None = None  # from an output's name and its answer

    def first_target(self, saved: Progress) -> int:
        if self.std_error is None:
            return self.replicates
        resumed = saved.target if saved.std_error == self.std_error else saved.done
        return min(max(resumed, _FIRST_STAGE), self.replicates)

    def next_target(self, done: int, answers: dict[str, Any]) -> int:
        """`done` itself if the job is finished."""
        if self.std_error is None or self.error_of is None:
            return done
        return self.enough(done, max(self.error_of(name, each) for name, each in answers.items()))

    def enough(self, done: int, worst: float) -> int:
        """The next target, after so many replicates have left that error."""
        if self.std_error is None or worst <= self.std_error:
            return done
        growth = min(1.05 * min(worst / self.std_error, _MOST_GROWTH) ** 2, _MOST_GROWTH)
        return min(1000 * ceil(done * growth / 1000), self.replicates)


def checked_error(std_error: object) -> float | None:
    if std_error is None:
        return None
    if not isinstance(std_error, Real) or not 0 < float(std_error) < float("inf"):
        raise QuantabError(f"std_error must be a positive number, not {std_error!r}")
    return float(std_error)
