"""Each example, the table that is made of it, and what that is held against."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import quantab
from quantab.model.model import Model
from quantab.model.statistic import UserStatistic
from quantab.quantiles.surface.choice import best_surface
from quantab.quantiles.surface.fit import Points
from scripts.benchmark.models import example
from scripts.gallery import references as known
from scripts.gallery.references import LOWER, UPPER, Quantiles, exact, inverted, normal, printed

SIZES = 20, 25, 30, 35, 45, 60, 75, 100, 151, 200, 301, 500  # for a limit
CLOSED_FORM = "a closed form"


@dataclass(frozen=True)
class Entry:
    name: str
    indices: dict[str, Any]  # n is infinite for the limit
    source: str
    reference: Callable[[], Quantiles]
    null: Any = field(default_factory=stats.norm)
    options: dict[str, Any] = field(default_factory=dict)
    key: str = ""  # of its dict

    @property
    def finite_indices(self) -> dict[str, Any]:
        return {key: 100 if value == np.inf else value for key, value in self.indices.items()}

    def model(self, setting: dict[str, Any]) -> Model:
        function = example(self.name)
        return UserStatistic(function, self.name, self.null, setting, **self.options).at(setting)

    def table(self, replicates: float, out: str) -> pd.DataFrame:
        is_limit = self.indices.get("n") == np.inf
        options: dict[str, Any] = {"replicates": replicates, "out": out, "progress": False}
        options |= self.options | self.indices | ({"n": SIZES} if is_limit else {})
        rows = quantab.generate(
            example(self.name), name=self.name, null=self.null, fused=True, **options
        )
        rows = rows[rows["statistic"] == f"{self.name}_{self.key}"] if self.key else rows
        if not is_limit:
            return rows
        # Theory gives these a series in 1/n, so their errors need not cover a slower drift.
        return replace(best_surface(Points.of(rows)), most=SIZES[-1]).rows(np.inf)

    def compared(self, replicates: float, out: str) -> pd.DataFrame:
        """For each of the reference's levels: both quantiles, and their distance in errors."""
        theirs = pd.DataFrame([(p, *each) for p, each in self.reference().items()])
        both = self.table(replicates, out).merge(theirs.set_axis(["p", "theirs", "error"], axis=1))
        error = np.hypot(both["std_error"], both["error"]) + 1e-12
        return both.assign(z=(both["quantile"] - both["theirs"]) / error)


def _by(source: str, values: Callable[[], Any], levels: Any = UPPER) -> tuple[str, Any]:
    return f"{source}, simulated", lambda: known.simulated(values(), levels)


def _in_numpy(name: str, n: int, levels: Any = UPPER) -> Entry:
    values = lambda: example(name)(normal(50_000, n))  # noqa: E731
    return Entry(name, {"n": n}, *_by("the function in float64", values, levels))


def _exactly(ppf: Callable[[float], Any], levels: Any = UPPER) -> tuple[str, Any]:
    return CLOSED_FORM, partial(exact, ppf, levels)


def _statsmodels(module: str) -> Any:
    """Only the references need it, and the GPU trial runs the examples without them."""
    return import_module(f"statsmodels.{module}")


def _lilliefors(law: str) -> tuple[str, Any]:
    def reference() -> Quantiles:
        theirs = _statsmodels("stats._lilliefors_critical_values")
        table = dict(zip(theirs.PERCENTILES, theirs.critical_values[law][20], strict=True))
        return printed(UPPER, [table[p] for p in (90, 95, 99)], 1e-4)

    return "statsmodels' table", reference


def _mackinnon(regression: str, observations: float, walks: int = 1) -> tuple[str, Any]:
    def reference() -> Quantiles:
        values = _statsmodels("tsa.adfvalues").mackinnoncrit(walks, regression, observations)
        return printed(LOWER, values, 5e-4)

    return "MacKinnon (2010), in statsmodels", reference


def _durbin_watson(design: np.ndarray) -> tuple[str, Any]:
    return _exactly(inverted(partial(known.durbin_watson, design=design), 0.5, 3), LOWER)


def _kpss_table() -> Quantiles:
    kpss = _statsmodels("tsa.stattools").kpss
    (table,) = known.one_by_one(lambda x: kpss(x, nlags=0)[3], normal(1, 20))
    return printed(UPPER, [table[each] for each in ("10%", "5%", "1%")], 5e-4)


def _adf(e: np.ndarray) -> float:
    return float(_statsmodels("tsa.stattools").adfuller(np.cumsum(e), maxlag=2, autolag=None)[0])


_GROUPS, _K_BY_N = {"k": 4, "n": 5}, {"dims": ("k", "n")}
_WALKS = {"dims": ("n", "k"), "vectorized": False}
_TIME, _RNG = np.arange(20), partial(np.random.default_rng, 1)

ENTRIES = [
    Entry(
        "kolmogorov",
        {"n": 20},
        "SciPy's exact law",
        partial(exact, stats.kstwo(20, scale=20**0.5).ppf),
        stats.uniform(),
    ),
    Entry("lilliefors", {"n": 20}, *_lilliefors("normal")),
    Entry("ks_exponential", {"n": 20}, *_lilliefors("exp"), stats.expon()),
    Entry(
        "anderson_darling",
        {"n": 20},
        "SciPy's table",
        partial(known.scipys_anderson, "norm", 20),
    ),
    Entry(
        "ad_logistic",
        {"n": 20},
        "SciPy's table",
        partial(known.scipys_anderson, "logistic", 20),
        stats.logistic(),
    ),
    Entry(
        "ad_gamma",
        {"n": 20},
        *_by(
            "SciPy's fit",
            lambda: known.one_by_one(
                known.anderson_darling_of_gamma, _RNG().gamma(2, 1, (3000, 20))
            ),
        ),
        stats.gamma(2),
    ),
    Entry(
        "shapiro_francia",
        {"n": 20},
        *_by("SciPy's correlation", lambda: known.shapiro_francia(normal(50_000, 20)), LOWER),
    ),
    Entry(
        "jarque_bera",
        {"n": 20},
        *_by("SciPy's statistic", lambda: stats.jarque_bera(normal(50_000, 20), axis=1).statistic),
    ),
    Entry("grubbs", {"n": 8}, *_exactly(partial(known.grubbs, n=8))),
    # Three normal values, standardised, lie at a uniform angle on a circle.
    Entry("dixon", {"n": 3}, *_exactly(lambda p: (1 + 3**0.5 * np.tan((p - 0.5) * np.pi / 3)) / 2)),
    Entry(
        "cochran", _GROUPS, *_exactly(lambda p: stats.beta.isf((1 - p) / 4, 2, 6)), options=_K_BY_N
    ),
    Entry("welch", {"n1": 6, "n2": 6}, *_exactly(stats.t(10).ppf)),  # Student's, at equal sizes
    Entry(
        "ansari_bradley",
        {"n1": 4, "n2": 5},
        "enumeration",
        partial(exact, partial(known.ansari_bradley, n1=4, n2=5), (0.025, 0.1, 0.975)),
    ),
    Entry(
        "tukey",
        _GROUPS,
        "SciPy's exact law",
        partial(exact, stats.studentized_range(4, 16).ppf),
        options=_K_BY_N,
    ),
    Entry(
        "dunnett",
        _GROUPS,
        *_exactly(inverted(partial(known.dunnett, **_GROUPS), 1, 5)),
        options=_K_BY_N,
    ),
    Entry(
        "hartley",
        _GROUPS,
        *_exactly(inverted(partial(known.hartley, **_GROUPS), 2, 99)),
        options=_K_BY_N,
    ),
    Entry(
        "kruskal_wallis",
        {"k": 4, "n": 8},
        *_by("SciPy's statistic", lambda: stats.kruskal(*normal(4, 20_000, 8), axis=1).statistic),
        options=_K_BY_N,
    ),
    Entry(
        "logrank",
        {"n": 60},
        *_by(
            "SciPy's statistic",
            lambda: known.one_by_one(known.logrank, _RNG().exponential(size=(2000, 60))),
        ),
        stats.expon(),
    ),
    Entry("durbin_watson", {"n": 20}, *_durbin_watson(np.vander(_TIME, 2))),
    Entry(
        "durbin_watson_on",
        {"n": 20},
        *_durbin_watson(np.column_stack([np.vander(_TIME, 2), np.sin(_TIME)])),
    ),
    _in_numpy("sup_f", 40),
    Entry("unit_root", {"n": np.inf}, *_mackinnon("ct", np.inf), key="trend"),
    Entry("dickey_fuller", {"n": 51}, *_mackinnon("c", 50)),
    Entry("df_trend", {"n": 51}, *_mackinnon("ct", 50)),
    Entry(
        "adf",
        {"n": 50},
        *_by("statsmodels' statistic", lambda: known.one_by_one(_adf, normal(3000, 50)), LOWER),
    ),
    _in_numpy("zivot_andrews", 40, LOWER),
    Entry("engle_granger", {"n": 51, "k": 3}, *_mackinnon("c", 50, walks=3), options=_WALKS),
    Entry(
        "johansen",
        {"n": np.inf, "k": 2},
        "statsmodels' table",
        lambda: printed(UPPER, _statsmodels("tsa.coint_tables").c_sjt(2, -1), 5e-3),
        options=_WALKS,
        key="trace",
    ),
    Entry("kpss", {"n": np.inf}, "statsmodels' table", _kpss_table),
    _in_numpy("snht", 50),
    Entry("fisher_g", {"n": 21}, *_exactly(inverted(partial(known.fisher_g, m=10), 0.15, 0.9))),
    _in_numpy("ar1_t", 50),
    _in_numpy("garch_t", 50),
    Entry("hotelling", {"n": 30}, *_exactly(stats.f(3, 7, scale=27 / 7).ppf)),
    Entry(
        "wilks",
        {"k": 3, "n": 5, "d": 2},
        *_exactly(partial(known.wilks, k=3, n=5), LOWER),
        options={"dims": ("k", "n", "d"), "vectorized": False},
    ),
]
