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
from quantab.inference.batches import Batch
from quantab.inference.m.curves import Curves, StudentisedCurves
from quantab.inference.m.models import Model
from quantab.inference.m.peak_law import law_of_peak
from quantab.inference.m.results import MTestResult, SharedLaw, Tested
from quantab.options import ALTERNATIVES, M_METHODS, Alternative, MMethod, Psi, Undefined
from quantab.statistics.m_test import standard_design
from quantab.statistics.parameters import LARGEST_SAMPLE

_MANY_DESIGNS = 50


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

    def by_one_law(
        self, model: Model[Curves], name: str, design: np.ndarray, **setting: ParameterValues
    ) -> Tested:
        """The design is x on 0 to 1, or zeros for a location."""
        return Tested(model, [SharedLaw(self._law(name, design, **setting), model.curves.rows)])

    def by_student(self, model: Model[StudentisedCurves]) -> Tested:
        freedom = model.curves.freedom
        count = f"{freedom[0]:,.1f}" if len(freedom) == 1 else "each sample's own"
        student = Student(freedom, f"Student's law with {count} degrees of freedom")
        law = NormalLimit() if self.method == "asymptotic" else student
        return Tested(model, [SharedLaw(law, model.curves.rows)])

    def by_design(self, model: Model[Curves], x: np.ndarray) -> Tested:
        """x has a row for each of the model's."""
        if self.method == "asymptotic" or (x == x[0]).all():
            return self.by_one_law(model, "m_slope", standard_design(x[0]), x=x[0])
        sharing: dict[bytes, list[int]] = {}
        for row, design in enumerate(designs := standard_design(x)):
            sharing.setdefault(design.tobytes(), []).append(row)
        if len(sharing) > _MANY_DESIGNS and x.shape[1] <= LARGEST_SAMPLE:
            warn(
                f"the samples have {len(sharing):,} different designs x, each with its own law to "
                'simulate on first use: method="asymptotic" needs none'
            )
        laws = [
            SharedLaw(self._law("m_slope", designs[rows[0]], x=x[rows[0]]), np.array(rows))
            for rows in sharing.values()
        ]
        return Tested(model, laws)

    def _law(self, name: str, design: np.ndarray, **setting: ParameterValues) -> NullDistribution:
        if self.method == "asymptotic":
            return NormalLimit()
        law = null_distribution(name, tables=self.tables, psi=self.psi, **setting)
        return law_of_peak(law, self.score, design)


def result_of(
    tested: list[Tested], batch: Batch, hypotheses: np.ndarray, n: np.ndarray, options: Options
) -> MTestResult:
    statistic, estimate, scale, p, error = (batch.blank() for _ in range(5))
    bound, far, equal_var = np.zeros((3, batch.size), bool)
    for model, laws in tested:
        curves, at = model.curves, model.places
        standardised = model.from_user(hypotheses[at])
        statistic[at] = curves.peaks(standardised)
        far[at] = np.abs(statistic[at] - curves.at(standardised, curves.rows)) > 1e-6
        equal_var[at] = isinstance(curves, Curves)
        failed = np.isnan(statistic[at])
        batch.refuse(at[failed], "the M-estimate did not converge: try another psi")
        estimate[at], scale[at] = np.where(
            failed, np.nan, [model.to_user(curves.estimate), model.scale]
        )
        for law, rows in laws:
            found = law.pvalue(statistic[at[rows]], options.alternative, details=True)
            p[at[rows]], error[at[rows]] = found.pvalue, found.std_error
            bound[at[rows]] = found.is_bound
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
        equal_var=batch.shaped(equal_var),
        alternative=options.alternative,
        _tested=tested,
        _undefined=options.undefined,
        _hypotheses=hypotheses.copy(),
    )
