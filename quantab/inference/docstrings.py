"""Fills in the passages that several tests' docstrings share, so that each is written once."""

import re
from collections.abc import Callable
from textwrap import indent
from typing import TypeVar

Function = TypeVar("Function", bound=Callable[..., object])

_PASSAGES = {
    "axis_undefined_tables": """\
axis: The axis along which each sample lies; None for one sample of everything.
undefined: For a sample that cannot be tested: "raise", or "nan" to give NaN and a warning.
tables: A folder of your own tables, to use before the shipped ones.""",
    "m_psi": """\
psi: The score, which limits the pull of a far value. "huber" caps it, at 1.345 S. "hampel"
    (bending at 2, 4 and 8 S) and "tukey" (4.685 S) take it back to zero. Where the paper's
    statistic falls back on the way to a far hypothesis, the test takes its peak.""",
    "m_method": """\
method: "finite", for the statistic's law under normal errors at this size; or
    "asymptotic", for the paper's normal limit, which rejects too often in small samples.""",
    "m_raises_and_references": """\
Raises:
    QuantabError: If a value is infinite, missing or no number, if there are too few, or if so
        many are tied that the scale is zero.

References:
    S. Khan and R. M. Yunus, "Score test in robust M-procedure", Journal of Applied
    Probability and Statistics. quantab follows the manuscript of 2014.""",
}


def with_shared_passages(function: Function) -> Function:
    """Replaces each line of the docstring that is `%(name)s` by the passage of that name."""
    if function.__doc__:  # python -OO leaves none
        function.__doc__ = re.sub(
            r"( *)%\((\w+)\)s", lambda line: indent(_PASSAGES[line[2]], line[1]), function.__doc__
        )
    return function
