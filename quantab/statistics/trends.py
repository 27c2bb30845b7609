"""How a statistic's quantiles may move with n: the terms of a response surface.

Those of the built-in statistics were chosen by chi-square, and by leaving out each of the larger
sizes in turn.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

EVERY_SIZE_TO = 100
LEAST_FITTED = 30


class Term(NamedTuple):
    """A power of n, times powers of log n and log log n, where n % period is the remainder."""

    power: float = 0
    logs: int = 0
    log_logs: int = 0
    period: int = 1
    remainder: int = 0

    def at(self, n: np.ndarray) -> np.ndarray:
        """At an infinite n it must be constant or vanish."""
        finite = np.where(np.isinf(n), 2, n).astype(float)
        value = finite**self.power
        if self.logs:
            value = value * np.log(finite) ** self.logs
        if self.log_logs:
            value = value * np.log(np.log(finite)) ** self.log_logs
        if self.period > 1:
            value = value * (finite % self.period == self.remainder)
        return np.where(np.isinf(n), self == Term(), value)

    def text(self, coefficient: str, n: str) -> str:
        def raised(base: str, power: float) -> str:
            return base if power == 1 else f"{base}^{power:g}"

        factors = {f"log({n})": self.logs, f"log(log({n}))": self.log_logs, n: max(self.power, 0)}
        words = [coefficient, *(raised(base, power) for base, power in factors.items() if power)]
        if self.period > 1:
            words.insert(1, f"[{n} mod {self.period} = {self.remainder}]")
        return " ".join(words) + (f"/{raised(n, -self.power)}" if self.power < 0 else "")


@dataclass(frozen=True)
class Trend:
    terms: tuple[Term, ...]
    further: tuple[Term, ...]  # these are not fitted: the change that they make measures the error
    in_logs: bool = False
    from_normal: bool = False  # it is the distance from the normal quantile that is fitted

    @property
    def has_parity(self) -> bool:
        return any(term.period > 1 for term in self.terms)

    @property
    def levels_off(self) -> bool:
        vanish = (term.power < 0 or term == Term() for term in (*self.terms, *self.further))
        return all(vanish) and (self.from_normal or Term() in self.terms)


def towards_normal(period: int) -> Trend:
    """A median's law depends on whether its count, of values or of pairs, is odd."""
    by_parity = (Term(-2, period=period, remainder=each) for each in range(period))
    return Trend((Term(-1), *by_parity, Term(-3), Term(-4)), (Term(-5),), from_normal=True)


def power_law(corrections: int) -> Trend:
    more = [Term(log_logs=1), Term(-1, logs=1)][:corrections]
    return Trend((Term(), Term(logs=1), Term(-0.5), Term(-1), *more), (Term(logs=2),), in_logs=True)
