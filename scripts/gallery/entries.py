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
    over: str = "p"  # what the reference varies; if an index, it has the 95% points or the means
    of_means: bool = False
    replicates: float = 1e7
    their_replicates: float = np.inf  # of a printed simulation, whose error is then inferred

    @property
    def label(self) -> str:
        return f"{self.name}: {self.key}" if self.key else self.name

    @property
    def finite_indices(self) -> dict[str, Any]:
        return {key: 100 if value == np.inf else value for key, value in self.indices.items()}

    def model(self, setting: dict[str, Any]) -> Model:
        function = example(self.name)
        return UserStatistic(function, self.name, self.null, setting, **self.options).at(setting)

    def table(self, replicates: float, out: str, places: list[float]) -> pd.DataFrame:
        """Rows with a `value` and its `std_error`. They include the `places` along `over`."""
        is_limit, function = self.indices.get("n") == np.inf, example(self.name)
        options: dict[str, Any] = {"replicates": replicates, "out": out, "progress": False}
        options |= self.options | self.indices | ({"n": SIZES} if is_limit else {})
        options |= {self.over: places} if self.over in self.indices else {}
        if self.of_means:
            rows = quantab.simulate(function, data=self.null, fused=True, **options)
            rows = rows.query("measure == 'mean'")
        else:
            rows = quantab.generate(function, name=self.name, null=self.null, fused=True, **options)
            rows = rows if self.over == "p" else rows.query("p == 0.95")
        rows = rows[rows["statistic"].str.endswith(self.key)] if self.key else rows
        if is_limit:
            # Theory gives these a series in 1/n, so their errors need not cover a slower drift.
            rows = replace(best_surface(Points.of(rows)), most=SIZES[-1]).rows(np.inf)
        return rows.rename(columns={"quantile": "value"})

    def compared(self, replicates: float, out: str) -> pd.DataFrame:
        """For each of the reference's figures: ours, and their distance in errors."""
        figures = self.reference()
        theirs = pd.DataFrame(
            [(at, *each) for at, each in figures.items()], columns=[self.over, "theirs", "error"]
        )
        both = self.table(replicates, out, [*figures]).merge(theirs)
        simulation = both["std_error"] * np.sqrt(1 + replicates / self.their_replicates)
        error = np.hypot(simulation, both["error"]) + 1e-12
        return both.assign(z=(both["value"] - both["theirs"]) / error)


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


def _lilliefors_table() -> Quantiles:
    theirs = _statsmodels("stats._lilliefors_critical_values")
    table = dict(zip(theirs.PERCENTILES, theirs.critical_values["normal"][20], strict=True))
    return printed(UPPER, [table[p] for p in (90, 95, 99)], 1e-4)


def _mackinnon(regression: str, observations: float) -> tuple[str, Any]:
    def reference() -> Quantiles:
        values = _statsmodels("tsa.adfvalues").mackinnoncrit(1, regression, observations)
        return printed(LOWER, values, 5e-4)

    return "MacKinnon (2010), in statsmodels", reference


def _durbin_watson(design: np.ndarray) -> tuple[str, Any]:
    return _exactly(inverted(partial(known.durbin_watson, design=design), 0.5, 3), LOWER)


def _kpss_table() -> Quantiles:
    kpss = _statsmodels("tsa.stattools").kpss
    (table,) = known.one_by_one(lambda x: kpss(x, nlags=0)[3], normal(1, 20))
    return printed(UPPER, [table[each] for each in ("10%", "5%", "1%")], 5e-4)


def _bounds_table(key: str) -> Entry:
    def reference() -> Quantiles:
        table = _statsmodels("tsa.ardl.pss_critical_values").crit_vals
        return printed(UPPER, table[2, 3, key == "upper"][:3], 0)

    options = {"dims": [("n",), ("n", "k")], "vectorized": False}
    entry = Entry("bounds", {"n": 1000, "k": 2}, "statsmodels' table", reference, options=options)
    return replace(entry, key=key, replicates=1e6, their_replicates=32e6)


def _backward_sequence() -> Quantiles:
    walks = np.cumsum(normal(5000, 100), axis=1)
    values = {t: known.backward_sup_adf(walks[:, : 20 + t], 19) for t in (0, 40, 80)}
    return {t: known.simulated(each)[0.95] for t, each in values.items()}


def _looks(key: str, *bounds: float) -> Entry:
    reference = partial(printed, (3, 4, 5), bounds, 5e-4)
    return Entry("interim_looks", {"n": 4}, "Jennison and Turnbull", reference, key=key, over="n")


def _factors(key: str, source: str, means: Any) -> Entry:
    reference = partial(printed, (5, 8, 10), means, 0)
    entry = Entry("robust_scales", {"n": 8}, source, reference, key=key, over="n", of_means=True)
    return replace(entry, replicates=1e6)


def _adf(e: np.ndarray) -> float:
    return float(_statsmodels("tsa.stattools").adfuller(np.cumsum(e), maxlag=2, autolag=None)[0])


_TIME, _RNG = np.arange(20), partial(np.random.default_rng, 1)

CLASSICS = [
    Entry(
        "kolmogorov",
        {"n": 20},
        "SciPy's exact law",
        partial(exact, stats.kstwo(20, scale=20**0.5).ppf),
        stats.uniform(),
    ),
    Entry("lilliefors", {"n": 20}, "statsmodels' table", _lilliefors_table),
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
    Entry("welch", {"n1": 6, "n2": 6}, *_exactly(stats.t(10).ppf)),  # Student's, at equal sizes
    Entry(
        "ansari_bradley",
        {"n1": 4, "n2": 5},
        "enumeration",
        partial(exact, partial(known.ansari_bradley, n1=4, n2=5), (0.025, 0.1, 0.975)),
    ),
    Entry(
        "tukey",
        {"k": 4, "n": 5},
        "SciPy's exact law",
        partial(exact, stats.studentized_range(4, 16).ppf),
        options={"dims": ("k", "n")},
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
    Entry(
        "johansen",
        {"n": np.inf, "k": 2},
        "statsmodels' table",
        lambda: printed(UPPER, _statsmodels("tsa.coint_tables").c_sjt(2, -1), 5e-3),
        options={"dims": ("n", "k"), "vectorized": False},
        key="trace",
    ),
    Entry("kpss", {"n": np.inf}, "statsmodels' table", _kpss_table),
    _in_numpy("snht", 50),
    _in_numpy("ar1_t", 50),
    _in_numpy("garch_t", 50),
    Entry("hotelling", {"n": 30}, *_exactly(stats.f(3, 7, scale=27 / 7).ppf)),
]

_GSADF = partial(Entry, "gsadf", {"n": 100}, options={"along": "t"}, replicates=1e6)

# Tables that people take from print or from one package. published/README.md credits the figures.
PRINTED = [
    _GSADF(
        "exuber",
        partial(printed, UPPER, (1.7099, 1.9741, 2.5708), 5e-5),
        key="sup",
        their_replicates=2000,
    ),
    _GSADF("every window fitted, simulated", _backward_sequence, key="sequence", over="t"),
    Entry(
        "bai_perron",
        {"n": 1000, "breaks": 2},
        "Bai and Perron, in mbreaks",
        partial(printed, UPPER, (6.28, 7.22, 9.36), 5e-3),
        replicates=2e5,
    ),
    _bounds_table("lower"),
    _bounds_table("upper"),
    Entry(
        "cips",
        {"n": 31, "units": 10},
        "Pesaran, in plm",
        partial(printed, LOWER, (-2.57, -2.33, -2.21), 5e-3),
        options={"dims": ("n", "units"), "vectorized": False},
        replicates=1e6,
    ),
    Entry(
        "fixed_b",
        {"n": 100, "b": 0.5},
        *_exactly(inverted(partial(known.fixed_b, n=100, b=0.5), 1, 6)),
    ),
    Entry(
        "ad_pareto",
        {"n": 1000, "c": 0.2},
        "Choulakian and Stephens",
        partial(printed, (0, 0.2, 0.5), (0.974, 0.903, 0.830), 5e-4),
        stats.genpareto,
        options={"vectorized": False},
        over="c",
        replicates=2e5,
    ),
    _looks("pocock", 2.289, 2.361, 2.413),
    _looks("obrien_fleming", 2.004, 2.024, 2.040),
    Entry(
        "cusum",
        {"n": 1, "k": 0.5, "h": 4, "shift": 0.5},
        "its integral equation",
        partial(exact, partial(known.mean_run_length, k=0.5, h=4), (0, 0.5, 1)),
        options={"vectorized": False},
        over="shift",
        of_means=True,
        replicates=1e6,
    ),
    _factors("mad", "Park, Kim and Wang", 1 - np.array([0.1781250, 0.1131928, 0.0874503])),
    _factors("qn", "robustbase", 1 / np.array([0.84401, 0.66993, 0.72014])),
    _factors("shamos", "Park, Kim and Wang", 1 + np.array([0.1011748, 0.0609574, 0.0476839])),
]
ENTRIES = CLASSICS + PRINTED
