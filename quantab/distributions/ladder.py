"""Laws between the sizes that are shipped, from a weighted least-squares fit in n.

Each level is fitted with the same weights, so a fitted law is one linear combination of the shipped
ones, and as smooth in p as they are.
"""

from functools import cache

import numpy as np
import pandas as pd
import scipy  # which loads scipy.special only when a fit needs it

from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import Setting
from quantab.statistics.trends import EVERY_SIZE_TO, LEAST_FITTED
from quantab.store import table

RUNGS = (141, 200, 283, 402, 601, 1000)
SOURCE = f"fit interpolated from the shipped tables' n = {LEAST_FITTED} to {RUNGS[-1]:,}"
MODELS = {name: each.trend for name, each in CATALOGUE.items() if each.trend}


class Ladder:
    """Fitted to a statistic's rows, in which no parameter varies but n."""

    def __init__(self, name: str, rows: pd.DataFrame) -> None:
        self._model = MODELS[name]
        fitted = rows[rows["n"] >= LEAST_FITTED]
        quantiles, errors = (
            fitted.pivot(index="n", columns="p", values=column).dropna(axis=1)
            for column in ("quantile", "std_error")
        )
        self._p, q, error = quantiles.columns.to_numpy(), quantiles.to_numpy(), errors.to_numpy()
        tails = np.minimum(self._p, np.round(1 - self._p, 12))
        self._normal = np.sign(0.5 - self._p) * scipy.special.ndtri(tails)
        self._values = np.log(q) if self._model.in_logs else q - self._normal
        self._variances = (error / q if self._model.in_logs else error) ** 2

        varies = self._variances[:, self._p != 0.5]  # a symmetric law's median has no error
        weights = np.median(varies[-1] / varies, axis=1) ** 0.5
        design = np.column_stack(self._model.terms(quantiles.index.to_numpy())) * weights[:, None]
        self._solver = np.linalg.pinv(design[:, :-1]) * weights
        self._richer_solver = np.linalg.pinv(design) * weights

    def rows(self, n: int) -> pd.DataFrame:
        """The error is the fit's Monte Carlo error, with the change that one more term makes."""
        terms = np.concatenate(self._model.terms(np.array([n])))
        shares = terms[:-1] @ self._solver
        value = shares @ self._values
        change = terms @ self._richer_solver @ self._values - value
        error = np.sqrt(shares**2 @ self._variances + change**2)
        if self._model.in_logs:
            quantile, error = np.exp(value), np.exp(value) * error
        else:
            quantile = self._normal + value
        return pd.DataFrame(
            {"p": self._p, "quantile": quantile, "std_error": error, "method": "interpolated"}
        )


def interpolated_rows(name: str, setting: Setting) -> pd.DataFrame | None:
    """None if no ladder spans the setting. A rung is fitted too, so that it leaves no kink in n."""
    if name not in MODELS or not EVERY_SIZE_TO < (n := int(setting["n"])) <= RUNGS[-1]:
        return None
    (word,) = (value for key, value in setting.items() if key != "n")
    ladder = _ladders(name).get(word)
    return ladder.rows(n).assign(**setting) if ladder else None


@cache
def _ladders(name: str) -> dict[object, Ladder]:
    """By the value of the statistic's other parameter."""
    shipped = table.open_table(name, None)
    (other,) = set(shipped.keys) - {"n"}
    return {word: Ladder(name, rows) for word, rows in shipped.rows.groupby(other)}
