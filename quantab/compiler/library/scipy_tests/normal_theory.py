"""SciPy's tests of means, variances and straight lines."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from quantab.compiler.library.scipy_tests.results import Fields, one_of, sided, stands_for_test
from quantab.compiler.tracing.protocols import STAND_INS


class Moments(NamedTuple):
    n: int
    mean: Any
    deviations: Any
    squares: Any  # the sum of the deviations' squares


def moments(x: Any) -> Moments:
    """Measured from the first value, so that a constant sample has no spread from rounding."""
    shifted = x - x[..., :1]
    mean = shifted.mean(-1)
    deviations = shifted - mean[..., None]
    return Moments(x.shape[-1], mean + x[..., 0], deviations, np.square(deviations).sum(-1))


def _student_pvalue(t: Any, df: Any, alternative: str) -> Any:
    return sided(partial(special.stdtr, df), t, alternative)


def _student(t: Any, df: Any, alternative: str) -> Fields:
    return {"statistic": t, "pvalue": lambda: _student_pvalue(t, df, alternative), "df": df}


@stands_for_test(stats.ttest_1samp, samples=2)
def _ttest_1samp(a: Any, popmean: Any, alternative: str = "two-sided") -> Fields:
    n, mean, _, squares = moments(a)
    t = (mean - popmean.squeeze(-1)) / np.sqrt(squares / (n * (n - 1)))
    return _student(t, n - 1, alternative)


@stands_for_test(stats.ttest_rel, samples=2)
def _ttest_rel(a: Any, b: Any, alternative: str = "two-sided") -> Fields:
    return _ttest_1samp(a - b, np.zeros(1), alternative)


@stands_for_test(stats.ttest_ind, samples=2)
def _ttest_ind(a: Any, b: Any, equal_var: bool = True, alternative: str = "two-sided") -> Fields:
    a, b = moments(a), moments(b)
    if equal_var:
        df = a.n + b.n - 2.0
        variance = (a.squares + b.squares) * ((1 / a.n + 1 / b.n) / df)
    else:
        of_a, of_b = (each.squares / (each.n * (each.n - 1)) for each in (a, b))
        variance = of_a + of_b
        df = 1 / ((of_a / variance) ** 2 / (a.n - 1) + (of_b / variance) ** 2 / (b.n - 1))
    return _student((a.mean - b.mean) / np.sqrt(variance), df, alternative)


@stands_for_test(stats.f_oneway)
def _f_oneway(*samples: Any, equal_var: bool = True) -> Fields:
    groups, k = list(map(moments, samples)), len(samples)
    weights = [each.n if equal_var else each.n * (each.n - 1) / each.squares for each in groups]
    total, weighted = sum(weights), list(zip(weights, groups, strict=True))
    gaps = [(weight, each.mean - groups[0].mean) for weight, each in weighted]
    centre = sum(weight * gap for weight, gap in gaps) / total
    between = sum(weight * (gap - centre) ** 2 for weight, gap in gaps) / (k - 1)
    if equal_var:
        df = total - k
        f = between / (sum(each.squares for each in groups) / df)
    else:  # Welch's
        spread = sum((1 - weight / total) ** 2 / (each.n - 1) for weight, each in weighted)
        df = (k * k - 1) / (3 * spread)
        f = between / (1 + 2 * (k - 2) / (3 * df))
    return {"statistic": f, "pvalue": lambda: special.fdtrc(k - 1, df, f)}


@stands_for_test(stats.levene)
def _levene(*samples: Any, center: str = "median", proportiontocut: float = 0.05) -> Fields:
    one_of("center", center, "median", "mean", "trimmed")
    trimmed = partial(STAND_INS[stats.trim_mean], proportiontocut=proportiontocut)
    centre = trimmed if center == "trimmed" else getattr(np, center)
    return _f_oneway(*(abs(x - centre(x, axis=-1, keepdims=True)) for x in samples))


@stands_for_test(stats.bartlett)
def _bartlett(*samples: Any) -> Fields:
    groups, k = [(each.n - 1, each.squares) for each in map(moments, samples)], len(samples)
    df = sum(own for own, _ in groups)
    variance = sum(squares for _, squares in groups) / df
    # The terms ratio - 1 add up to nothing. With them, each group's part is small and positive.
    ratios = [(own, squares / own / variance) for own, squares in groups]
    total = sum(own * (ratio - 1 - np.log(ratio)) for own, ratio in ratios)
    statistic = np.maximum(total, 0) / (
        1 + (sum(1 / own for own, _ in groups) - 1 / df) / (3 * k - 3)
    )
    return {"statistic": statistic, "pvalue": lambda: special.chdtrc(k - 1, statistic)}


class Line:
    """The least-squares line of y on x."""

    def __init__(self, x: Any, y: Any) -> None:
        self.x, self.y = x, y = moments(x), moments(y)
        self.slope = (x.deviations * y.deviations).sum(-1) / x.squares
        self.r = np.clip(self.slope * np.sqrt(x.squares / y.squares), -1, 1)
        # It is 1 - r^2, but keeps its digits when the fit is close.
        residuals = y.deviations - self.slope[..., None] * x.deviations
        self.unexplained = np.square(residuals).sum(-1) / y.squares

    def pvalue(self, alternative: str) -> Any:
        df = self.x.n - 2
        t = self.r * np.sqrt(df / np.maximum(self.unexplained, 1e-30))  # finite, for a perfect fit
        return _student_pvalue(t, df, alternative)


@stands_for_test(stats.pearsonr, samples=2)
def pearsonr(x: Any, y: Any, alternative: str = "two-sided") -> Fields:
    line = Line(x, y)
    return {"statistic": line.r, "pvalue": lambda: line.pvalue(alternative), "correlation": line.r}


@stands_for_test(stats.linregress, samples=2)
def _linregress(x: Any, y: Any, alternative: str = "two-sided") -> Fields:
    line = Line(x, y)
    x, y = line.x, line.y
    stderr = np.sqrt(line.unexplained * y.squares / x.squares / (x.n - 2))
    return {
        "slope": line.slope,
        "intercept": y.mean - line.slope * x.mean,
        "rvalue": line.r,
        "pvalue": lambda: line.pvalue(alternative),
        "stderr": stderr,
        "intercept_stderr": stderr * np.sqrt(x.squares / x.n + x.mean**2),
    }
