"""What the three M-tests share: from a batch's models to its result."""

from dataclasses import dataclass

import numpy as np

from cpu_fallback.formulas.m_test import SCORES, Score
from quantab.annotations import ParameterValues, Tables
from quantab.distributions.base import NullDistribution
from quantab.distributions.exact import NormalLimit
from quantab.distributions.lookup import null_distribution
from quantab.distributions.student import Student
from quantab.errors import choose, warn
from quantab.inference.batches import Batch, Group
from quantab.inference.m.curves import Curves, StudentisedCurves
from quantab.inference.m.models import Model
from quantab.inference.m.results import ORDINARY_FALL, MTestResult, SharedLaw, Tested
from quantab.inference.m.spreads import suspect_spreads
from quantab.inference.rounding.grids import narrowest_gaps
from quantab.inference.rounding.noise import without_noise
from quantab.options import ALTERNATIVES, M_METHODS, Alternative, MMethod, Psi, Undefined
from quantab.statistics.m_test import standard_design
from quantab.statistics.parameters import LARGEST_SAMPLE

_MANY_DESIGNS = 50
_USUAL_LEVEL = 0.05


@dataclass(frozen=True)
class Options:
    psi: Psi
    alternative: Alternative
    method: MMethod
    undefined: Undefined
    tables: Tables

    def __post_init__(self) -> None:
        choose("psi", self.psi, SCORES)
        choose("alternative", self.alternative, ALTERNATIVES)
        choose("method", self.method, M_METHODS)

    @property
    def score(self) -> Score:
        return SCORES[self.psi]

    def by_one_law(self, model: Model[Curves], name: str, **setting: ParameterValues) -> Tested:
        return Tested(model, [SharedLaw(self._law(name, **setting), model.curves.rows)])

    def by_student(self, model: Model[StudentisedCurves]) -> Tested:
        freedom = model.curves.freedom
        count = f"{freedom[0]:,.1f}" if len(freedom) == 1 else "each sample's own"
        student = Student(freedom, f"Student's law with {count} degrees of freedom")
        law = NormalLimit() if self.method == "asymptotic" else student
        return Tested(model, [SharedLaw(law, model.curves.rows)])

    def by_design(self, model: Model[Curves], x: np.ndarray) -> Tested:
        """x has a row for each of the model's."""
        if self.method == "asymptotic" or (x == x[0]).all():
            return self.by_one_law(model, "m_slope", x=x[0])
        sharing: dict[bytes, list[int]] = {}
        for row, design in enumerate(standard_design(x)):
            sharing.setdefault(design.tobytes(), []).append(row)
        if len(sharing) > _MANY_DESIGNS and x.shape[1] <= LARGEST_SAMPLE:
            warn(
                f"the samples have {len(sharing):,} different designs x, each with its own law to "
                'simulate on first use: method="asymptotic" needs none'
            )
        shared = [np.array(rows) for rows in sharing.values()]
        return Tested(model, [SharedLaw(self._law("m_slope", x=x[at[0]]), at) for at in shared])

    def _law(self, name: str, **setting: ParameterValues) -> NullDistribution:
        if self.method == "asymptotic":
            return NormalLimit()
        return null_distribution(name, tables=self.tables, psi=self.psi, **setting)


def result_of(
    tested: list[Tested], batch: Batch, hypotheses: np.ndarray, n: np.ndarray, options: Options
) -> MTestResult:
    statistic, estimate, scale, p, error = (batch.blank() for _ in range(5))
    bound, far = np.zeros((2, batch.size), bool)
    for model, laws in tested:
        curves, at = model.curves, model.places
        statistic[at] = model.statistics(hypotheses[at])
        failed = np.isnan(statistic[at])
        batch.refuse(at[failed], "the M-estimate did not converge: try another psi")
        estimate[at], scale[at] = np.where(
            failed, np.nan, [model.to_user(curves.estimate), model.scale]
        )
        fall = model.falls(hypotheses[at])
        peak = np.sign(estimate[at] - hypotheses[at]) * (np.abs(statistic[at]) + fall)
        for law, rows in laws:
            found = law.pvalue(statistic[at[rows]], options.alternative, details=True)
            p[at[rows]], error[at[rows]] = found.pvalue, found.std_error
            bound[at[rows]] = found.is_bound
            fell = fall[rows] > ORDINARY_FALL
            # Huber's statistic often falls a little, which matters only if the verdict turns.
            if fell.any() and not options.score.redescends:
                at_peak = law.pvalue(peak[rows], options.alternative, details=True).pvalue
                fell &= (at_peak <= _USUAL_LEVEL) & (found.pvalue > _USUAL_LEVEL)
            far[at[rows]] = fell
    if far.any():
        batch.caution(
            np.flatnonzero(far),
            f"the hypothesis, {hypotheses[far][0]:g}, is so far from the estimate, "
            f"{estimate[far][0]:g}, that the scores fall back towards zero and the p-value "
            "understates the evidence against it: believe the confidence interval"
            + ', or use psi="huber"'
            * options.score.redescends,
        )
    batch.finish()
    sources = (shared.law.source for each in tested for shared in each.laws)
    return MTestResult(
        statistic=batch.shaped(statistic),
        pvalue=batch.shaped(p),
        pvalue_is_bound=batch.shaped(bound),
        pvalue_std_error=batch.shaped(error),
        pvalue_source="; ".join(dict.fromkeys(sources)),
        n=batch.shaped(n),
        estimate=batch.shaped(estimate),
        scale=batch.shaped(scale),
        hypothesis_is_far=batch.shaped(far),
        alternative=options.alternative,
        _tested=tested,
        _undefined=options.undefined,
        _hypotheses=hypotheses.copy(),
    )


def check_equal_spreads(batch: Batch, model: Model[Curves], group: Group) -> None:
    """The group holds the x and y of the model's samples."""
    x, y = group.arrays
    gaps = narrowest_gaps(np.sort(without_noise(y), axis=1))
    step = np.nan_to_num(gaps / model.scale, posinf=1)
    suspect_spreads(batch, model.places, x, model.curves.residuals(), step)
