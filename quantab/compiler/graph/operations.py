"""What can be done to each number, under the name of NumPy's or SciPy's ufunc.

Truth values are the numbers 0 and 1. gpu_sim/kernels/functions.cuh has the functions.
"""

from typing import NamedTuple


class Operation(NamedTuple):
    code: str  # C++, with {0}, {1} and {2} for the operands
    is_dear: bool = False  # so that a result is better stored than worked out twice


def _call(function: str, operands: int = 1) -> Operation:
    return Operation(f"{function}({', '.join(f'{{{each}}}' for each in range(operands))})", True)


_CHEAP_OF_TWO = ("copysign", "heaviside", "fmin", "fmax")
_DEAR_OF_ONE = (
    *("rint", "floor", "ceil", "trunc"),
    *("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "cbrt"),
    *("sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh"),
    *("sin", "cos", "tan", "arcsin", "arccos", "arctan"),
    *("ndtr", "log_ndtr", "ndtri", "erf", "erfc", "erfinv", "erfcinv"),
    *("expit", "log_expit", "logit", "entr", "gammaln"),
)
_DEAR_OF_TWO = (
    *("fmod", "remainder", "floor_divide"),
    *("power", "hypot", "logaddexp", "logaddexp2", "arctan2", "xlogy", "xlog1py"),
)

OPERATIONS = {
    "add": Operation("{0} + {1}"),
    "subtract": Operation("{0} - {1}"),
    "multiply": Operation("{0} * {1}"),
    "divide": Operation("{0} / {1}", is_dear=True),
    "negative": Operation("-{0}"),
    "positive": Operation("{0}"),
    "square": Operation("{0} * {0}"),
    "reciprocal": Operation("1.0f / {0}", is_dear=True),
    "absolute": Operation("magnitude({0})"),
    "fabs": Operation("magnitude({0})"),
    "sqrt": _call("square_root"),
    "minimum": Operation("minimum({0}, {1})"),
    "maximum": Operation("maximum({0}, {1})"),
    "less": Operation("truth(below({0}, {1}))"),
    "less_equal": Operation("truth(at_most({0}, {1}))"),
    "greater": Operation("truth(below({1}, {0}))"),
    "greater_equal": Operation("truth(at_most({1}, {0}))"),
    "equal": Operation("truth(same({0}, {1}))"),
    "not_equal": Operation("1.0f - truth(same({0}, {1}))"),
    "where": Operation("select(is_zero({0}), {2}, {1})"),
    "logical_not": Operation("truth(is_zero({0}))"),
    "logical_and": Operation("1.0f - truth(is_zero({0}) | is_zero({1}))"),
    "logical_or": Operation("1.0f - truth(is_zero({0}) & is_zero({1}))"),
    "logical_xor": Operation("truth(is_zero({0}) ^ is_zero({1}))"),
    "isnan": Operation("1.0f - truth(is_number({0}))"),
    "isinf": Operation("truth(ufunc::is_infinite({0}))"),
    "isfinite": Operation("truth(ufunc::is_finite({0}))"),
    "signbit": Operation("truth(ufunc::has_minus({0}))"),
    **dict.fromkeys(["deg2rad", "radians"], Operation("{0} * (PI / 180)")),
    **dict.fromkeys(["rad2deg", "degrees"], Operation("{0} * (180 / PI)")),
    "sign": Operation("ufunc::sign({0})"),
    **{name: Operation(f"ufunc::{name}({{0}}, {{1}})") for name in _CHEAP_OF_TWO},
    **{name: _call(f"ufunc::{name}") for name in _DEAR_OF_ONE},
    **{name: _call(f"ufunc::{name}", 2) for name in _DEAR_OF_TWO},
}
UFUNCS = [name for name in OPERATIONS if name != "where"]

# Parts of the special functions in library/special.py.
OPERATIONS |= {
    "digamma": _call("digamma"),
    "gamma_fraction": _call("gamma_fraction", 2),
    "beta_fraction": _call("beta_fraction", 3),
}
# As `where`, but for the arms of an `if`: it passes on what it takes, and hides nothing.
OPERATIONS["choose"] = OPERATIONS["where"]
# Of a law's parameters and a normal deviate: see draws/generator.py.
OPERATIONS |= {
    "poisson_count": _call("poisson_count", 2),
    "binomial_count": _call("binomial_count", 3),
}
