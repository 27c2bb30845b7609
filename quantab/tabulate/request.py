"""Checks what a run is asked to make, before anything is simulated."""

from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

from quantab.engine.goal import Goal, checked_error
from quantab.errors import QuantabError, choose, log
from quantab.model.statistic import UserStatistic
from quantab.options import TABLE_METHODS
from quantab.quantiles.levels import LAST_CONDITIONAL_TAIL, tails_of
from quantab.statistics.parameters import Setting, whole_number
from quantab.statistics.statistic import Statistic, refuse_unknown_parameters
from quantab.tabulate.further_levels import checked_levels
from quantab.tabulate.rows import worst_error

DEFAULT_REPLICATES, DEFAULT_CAP = 10**6, 10**10
LEAST_REPLICATES, MOST_REPLICATES = 1000, 10**13


@dataclass(frozen=True)
class Order:
    """The distributions wanted of one statistic."""

    statistic: Statistic
    settings: list[Setting]
    method: str


@dataclass(frozen=True)
class Request:
    orders: list[Order]
    goal: Goal
    seed: int
    custom: UserStatistic | None = None
    levels: tuple[float, ...] = ()  # asked for, besides the usual ones
    earlier: tuple[float, ...] = ()  # that earlier runs added to its tables

    @property
    def further(self) -> tuple[float, ...]:
        return self.levels + self.earlier


def orders_for(
    statistics: list[Statistic], parameters: dict[str, Any], method: str | None = None
) -> list[Order]:
    """An option goes to the statistics that have it, and is refused if none has."""
    refuse_unknown_parameters(statistics, parameters)
    if method is not None:
        choose("method", method, TABLE_METHODS)
        if not any(statistic.offers(method) for statistic in statistics):
            raise QuantabError(f"method {method} does not apply to {_names(statistics)}")
    orders = [
        Order(
            each,
            each.settings(parameters),
            method if method and each.offers(method) else each.methods[0],
        )
        for each in statistics
    ]
    if method == "exact" and (others := [each for each in statistics if not each.offers(method)]):
        log.warning("no exact law is known for %s: simulating instead", _names(others))
    families = {order.statistic.family or order.statistic.name: order for order in orders}
    for name, order in families.items():
        if skipped := len(order.statistic.combinations(parameters)) - len(order.settings):
            log.info("%s: skipping %d impossible combination(s) of parameters", name, skipped)
    return orders


def make_request(
    orders: list[Order],
    replicates: float | Decimal | None = None,
    seed: int | Decimal | None = None,
    std_error: float | None = None,
    custom: UserStatistic | None = None,
    levels: object = None,
) -> Request:
    if all(order.method == "exact" for order in orders):
        for name, value in {"replicates": replicates, "seed": seed, "std_error": std_error}.items():
            if value is not None:
                names = _names([order.statistic for order in orders])
                raise QuantabError(f"{name} does not apply to {names}, whose law is exact")
    std_error = checked_error(std_error)
    if replicates is None:
        replicates = DEFAULT_REPLICATES if std_error is None else DEFAULT_CAP
    replicates = whole_number("replicates", replicates, LEAST_REPLICATES, MOST_REPLICATES)
    seed = whole_number("seed", 1 if seed is None else seed, 0, 2**63 - 1)
    asked = checked_levels(levels)
    for order in orders if asked else ():
        if order.method == "conditional" and tails_of(asked).min() < LAST_CONDITIONAL_TAIL:
            raise QuantabError(
                f"the conditional method for {order.statistic.name} stops at tails of 1e-6: "
                'for levels past that, use --method plain (method="plain" in Python)'
            )
    goal = Goal(replicates, std_error, partial(worst_error, asked=asked))
    return Request(orders, goal, seed, custom, asked)


def _names(statistics: list[Statistic]) -> str:
    return ", ".join(statistic.name for statistic in statistics)
