"""Critical values that the user fixes, as an asymptotic test does."""

from collections.abc import Mapping
from typing import Any

from quantab.errors import QuantabError
from quantab.inference.samples import finite_number
from quantab.model.keywords import function_keywords
from quantab.options import Alternative
from quantab.quantiles.pilot_cells import ATOM_NOISE
from quantab.statistics.parameters import Setting, several
from quantab.studies.critical_regions import Region


def given_for(option: Any, *names: str) -> Any:
    """An option's value for the first of a test's names that it has one for."""
    if not isinstance(option, Mapping):
        return option
    return next((option[name] for name in names if name in option), None)


def is_simulated(critical: Any) -> bool:
    """Whether size-adjusted power is asked for."""
    return isinstance(critical, str) and critical == "simulated"


def fixed_regions(
    critical: Any, alternative: Alternative, alphas: list[float], setting: Setting
) -> list[Region]:
    """One for each level. A value that equals the critical one rejects, as in a printed table."""
    if isinstance(critical, str):
        raise QuantabError(f'critical must be a number or "simulated", not {critical!r}')
    if callable(critical):
        names = function_keywords(critical, 0).defaults
        indices = [setting | {"alpha": alpha} for alpha in alphas]
        if unknown := [key for key in names if key not in indices[0]]:
            raise QuantabError(f"critical takes {unknown[0]}, which is not alpha or an index")
        critical = [critical(**{key: each[key] for key in names}) for each in indices]
    values = [finite_number("critical", each) for each in several("critical", critical)]
    if len(values) != len(alphas):
        raise QuantabError(
            f"critical needs a value for each alpha: there are {len(values)} for {len(alphas)}"
        )
    if alternative == "two-sided" and min(values) <= 0:
        raise QuantabError(
            f"a two-sided test rejects if |T| >= critical, which {min(values):g} cannot be: "
            'give alternative="less" or "greater"'
        )
    return [_region(value, alternative) for value in values]


def _region(value: float, alternative: Alternative) -> Region:
    rounding = ATOM_NOISE * abs(value) + 1e-30
    low = -value if alternative == "two-sided" else value
    return Region.known(low + rounding, value - rounding, alternative)
