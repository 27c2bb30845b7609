"""A law from its text. One of SciPy's is parsed, and never evaluated."""

import ast
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import scipy

from quantab.cli.functions import function_from
from quantab.errors import QuantabError

_OF_SEVERAL_VARIABLES = "multivariate_normal", "multivariate_t"


def law_from(text: str, indices: Collection[str] = ()) -> Any:
    """Or a sampler, as FILE.py:FUNCTION. Laws parted by commas make a list, one for each sample."""
    if re.search(r"\.py:\w+\s*(,|$)", text):
        if len(parts := re.split(r",(?![^()]*\))", text)) > 1:
            return [law_from(each, indices) for each in parts]
        return function_from(text.strip())
    try:
        node = ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        node = ast.Constant(None)
    if isinstance(node, ast.Tuple) and node.elts:
        return [_one_law(ast.unparse(each), each, indices) for each in node.elts]
    return _one_law(text, node, indices)


def _one_law(text: str, node: ast.expr, indices: Collection[str]) -> Any:
    """A bare name is not frozen if it needs parameters, or the indices may give it some."""
    call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
    name = call.func.id if isinstance(call.func, ast.Name) else ""
    family = getattr(scipy.stats, "norm" if name == "normal" else name, None)
    if name in _OF_SEVERAL_VARIABLES:
        return _of_several_variables(text, family, call) if call is node else family
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        raise QuantabError(
            f"{text!r} is not a distribution in scipy.stats, such as norm or t(6). For a function "
            "of your own that draws samples, write FILE.py:FUNCTION"
        )
    if (family.shapes or {"loc", "scale"} & {*indices}) and call is not node:
        return family
    try:
        keywords = {each.arg or "": _number(each.value) for each in call.keywords}
        if len(keywords) < len(call.keywords):
            raise ValueError("a keyword is repeated")
        law = family(*map(_number, call.args), **keywords)
    except (TypeError, ValueError, OverflowError):
        shapes = f"{family.shapes}, " if family.shapes else ""
        scale = ", scale=1" if isinstance(family, scipy.stats.rv_continuous) else ""
        raise QuantabError(
            f"{text!r} must be like {name}({shapes}loc=0{scale}), with plain numbers"
        ) from None
    with np.errstate(all="ignore"):
        if np.isnan(law.support()).any():
            raise QuantabError(f"{text!r} has a parameter that is out of range")
    return law


def _of_several_variables(text: str, family: Any, call: ast.Call) -> Any:
    try:
        keywords = {each.arg or "": ast.literal_eval(each.value) for each in call.keywords}
        return family(*map(ast.literal_eval, call.args), **keywords)
    except (TypeError, ValueError, OverflowError) as error:
        raise QuantabError(
            f"{text!r} must be like multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]]), with plain "
            f"numbers: {' '.join(str(error).split())}"
        ) from None


def _number(node: ast.expr) -> float:
    value = np.inf if isinstance(node, ast.Name) and node.id == "inf" else ast.literal_eval(node)
    if type(value) not in (int, float):
        raise ValueError("not a number")
    return float(value)
