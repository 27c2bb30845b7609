"""The kinds of value that commands take, and the options that several share."""

import argparse
import re
from collections.abc import Callable, Iterable
from decimal import Decimal, InvalidOperation
from inspect import signature
from math import inf, isfinite
from typing import Any

from quantab.errors import QuantabError
from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import Choice, Size

_PARAMETERS = {each.name: each for entry in CATALOGUE.values() for each in entry.parameters}
_LONGEST_RANGE = 100_000
_MEANINGS = {
    "n": "sample sizes (in block_design, of each treatment in each block)",
    "n1": "sizes of the first sample",
    "n2": "sizes of the second sample",
    "failures": "numbers of units that fail before the test stops",
    "treatments": "numbers of treatments besides the control",
    "blocks": "numbers of blocks",
}


def add_parameters(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("parameters (write several as 5,10,20..30)")
    for name, parameter in _PARAMETERS.items():
        owners = dict.fromkeys(e.family or e.name for e in CATALOGUE.values() if name in e.keys)
        kind: Callable[[str], object]
        if isinstance(parameter, Size):
            kind, form = _sizes_or_the_limit, _MEANINGS.get(name, "whole numbers")
        elif isinstance(parameter, Choice):
            kind, form = words, f"any of {','.join(parameter.choices)}"
        else:
            kind, form = numbers, "the regressor's values, as 1,2,4,8"
        group.add_argument(f"--{name}", type=kind, help=f"{form}; for {', '.join(owners)}")
    add_indices(group.add_argument)


def add_indices(add: Callable[..., object]) -> None:
    add(
        "--set",
        type=_index,
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="values for any other argument of your function or distribution, as lags=0..3, "
        "a=0.5,1 or trend=c,ct; repeatable",
    )


def add_calling(add: Callable[..., object]) -> None:
    add(
        "--dims",
        type=_dims,
        metavar="k,n",
        help="the shape of a sample that is not a vector: k,n is k rows of n values. Put / between "
        "the shapes of several samples, as n/n,k",
    )
    add("--batch", type=count, metavar="ROWS", help="samples in each call of your function")
    add(
        "--no-vectorized",
        dest="vectorized",
        action="store_false",
        help="call your function with one sample at a time, and not with many in rows",
    )


def add_machine(add: Callable[..., object]) -> None:
    add(
        "--fused",
        action=argparse.BooleanOptionalAction,
        help="insist on compiling your function, or never compile it (default: compile if "
        "possible)",
    )
    add("--backend", default="auto", help="cuda (GPU), native (CPU), numpy or auto (default)")
    add("--threads", type=int, metavar="K", help="CPU threads to use (default: all cores)")
    add("--devices", type=sizes, metavar="0,1", help="GPUs to use (default: all that are visible)")
    add("--scheduler", metavar="ADDRESS", help="simulate on this Dask scheduler's workers")


def add_along(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--along",
        metavar="NAME",
        help="if your function returns a vector: a name for the column that numbers its elements",
    )


def given_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    return with_indices(arguments, *_PARAMETERS)


def refuse_own_options(indices: Iterable[str], function: Callable[..., Any]) -> None:
    """`--set` may give the function its sizes, but none of its other arguments."""
    if taken := set(indices) & set(signature(function).parameters) - {"n", "n2"}:
        raise QuantabError(
            f"{min(taken)} is one of {function.__name__}'s own options, so --set cannot give it"
        )


def option_for(key: str) -> str:
    return f"--{key}" if key in _PARAMETERS or key == "p" else f"--set {key}=..."


def with_indices(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those options that were given, and what `--set` gave."""
    found = given(arguments, *names)
    for name, values in arguments.set:
        if name in found:
            raise QuantabError(f"{name} is given twice: list its values once, with commas")
        found[name] = values
    return found


def _index(text: str) -> tuple[str, list[Any]]:
    """Whole numbers stay whole. If any value is a word, they all are."""
    name, _, values = (each.strip() for each in text.partition("="))
    if not name.isidentifier() or not all(parts := words(values)):
        raise argparse.ArgumentTypeError(f"{text!r} is not like lags=0..3, a=0.5,1 or trend=c,ct")
    if set(parts) <= {"True", "False", "true", "false"}:
        return name, [each.title() == "True" for each in parts]
    try:
        return name, [value for part in parts for value in _numbers_in(part)]
    except ValueError:
        return name, parts


def _numbers_in(part: str) -> list[int] | list[float]:
    if re.fullmatch(r"[-\d.]*\d\.\.[-\d.]+", part) and part.count(".") > 2:
        raise argparse.ArgumentTypeError(f"a range is of whole numbers: list the values of {part}")
    if re.fullmatch(r"-?\d+(\.\.-?\d+)?", part):
        return sizes(part)
    return [step(part) if re.fullmatch(r"-?\d+/\d+", part) else float(part)]


def _dims(text: str) -> list[Any]:
    if "/" in text:
        return list(map(_dims, text.split("/")))
    return [int(each) if each.isdecimal() else each for each in words(text)]


def dims_text(dims: list[Any]) -> str:
    """As `--dims` reads it."""
    return "/".join(map(dims_text, dims)) if isinstance(dims[0], list) else ",".join(map(str, dims))


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those options that were given, so that the library's defaults hold for the rest."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def add_tables(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--tables", metavar="DIR", help="the folder of tables that you made")


def add_statistic(parser: argparse.ArgumentParser) -> None:
    """The arguments that choose a table, and some of its rows."""
    parser.add_argument("statistic", metavar="STATISTIC", help="built in, or a table in --tables")
    add_tables(parser)
    add_parameters(parser)


def count(text: str) -> Decimal:
    """Exact, so that 1e8 and a seed of 18 digits both survive."""
    try:
        if (value := Decimal(text)).is_finite():
            return value
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 1000 or 1e6")


def step(text: str) -> float:
    above, _, below = text.partition("/")
    try:
        return float(above) / float(below or 1)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a step such as 0.5 or 1/16") from None


def sizes(text: str) -> list[int]:
    values: list[int] = []
    for part in words(text):
        if not (match := re.fullmatch(r"(-?\d{1,15})(?:\.\.(-?\d{1,15}))?", part)):
            raise argparse.ArgumentTypeError(f"{text!r} is not like 10, 4..50 or 5,10,20..30")
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise argparse.ArgumentTypeError(f"{part} runs backwards: write {last}..{first}")
        if last - first > _LONGEST_RANGE:
            raise argparse.ArgumentTypeError(f"{part} has more than {_LONGEST_RANGE:,} values")
        values += range(first, last + 1)
    return values


def _sizes_or_the_limit(text: str) -> list[float]:
    finite = [part for part in words(text) if part.lower() != "inf"]
    limit = [inf] * (len(finite) < len(words(text)))
    return [*(sizes(",".join(finite)) if finite else []), *limit]


def numbers(text: str) -> list[float]:
    try:
        if all(map(isfinite, values := [float(part) for part in words(text)])):
            return values
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers, such as 0.95,0.975")


def words(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]
