"""quantab power"""

import argparse
from collections.abc import Callable
from typing import Any

import pandas as pd

import quantab
from quantab.cli import arguments as kinds
from quantab.cli.functions import (
    errors_by_line,
    function_from,
    function_name,
    names_a_function,
    send_neighbours,
)
from quantab.cli.laws import law_from
from quantab.cli.parser import Parser
from quantab.errors import QuantabError, log
from quantab.options import ALTERNATIVES, ERRORS, FIT_TESTS, KINDS, LOCATION_TESTS
from quantab.reports.tables import FORMATS, render
from quantab.studies.fixed_values import is_simulated
from quantab.studies.rows import MAY_BE_INDICES, NOTES

_OPTIONS = "shift outlier kind replicates seed tables threads dims vectorized batch"
_OF_THE_ENGINE = "std_error backend devices scheduler fused"


def configure(parser: Parser) -> None:
    parser.set_defaults(run=_run)
    add_options(parser)
    add = parser.add_argument_group("sample size").add_argument
    add("--target", type=float, metavar="POWER", help="find the smallest n with this power, as 0.8")
    add("--n2-ratio", type=float, metavar="R", help="for two samples: n2 as a multiple of n")
    parser.add_argument("--out", metavar="DIR", help="save progress here, so that a run can resume")
    parser.add_argument("--format", choices=FORMATS, default="text", help="default text")


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    tests = (
        f"{', '.join(LOCATION_TESTS)} (default: all); a test of fit such as gumbel_ad, or gumbel "
        "for all seven; or your own, as FILE.py:FUNCTION"
    )
    add("tests", nargs="*", metavar="TEST", help=tests)
    add("--n", "--n1", type=kinds.sizes, help="the sample size, or several, as 10,20")
    kinds.add_indices(add)
    kinds.add_calling(add)
    add(
        "--null",
        metavar="LAW",
        help="the distribution under which critical values are simulated, as norm or 't(5)'",
    )
    add(
        "--alternative",
        action="append",
        default=[],
        type=lambda text: text.rpartition("=")[::2],
        metavar="[TEST=]SIDE",
        help=f"{', '.join(ALTERNATIVES)}; for every test, or only for TEST; repeatable",
    )
    add("--alpha", type=kinds.numbers, default=[0.05], help="significance levels (default 0.05)")
    add(
        "--critical",
        action="append",
        default=[],
        type=_critical,
        metavar="[TEST=]VALUE",
        help="a fixed critical value for each --alpha, or 'simulated' for size-adjusted power; for "
        "every test, or only for TEST; repeatable",
    )
    add("--replicates", type=kinds.count, help="samples to simulate for each power (default 1e4)")
    add("--seed", type=kinds.count, help="the random seed (default 1)")
    add("--std-error", type=float, metavar="E", help="run until every standard error is at most E")
    kinds.add_machine(add)
    kinds.add_tables(parser)
    add = parser.add_argument_group("tests of location").add_argument
    add("--n2", type=kinds.sizes, help="the size of a second sample, which is the shifted one")
    add(
        "--shift", type=kinds.numbers, help="shifts added to the data, as 0,0.5,1 (default -2 to 2)"
    )
    add("--errors", metavar="LAW", help="the errors' distribution, as 't(5)' (default normal)")
    add("--outlier", type=float, metavar="VALUE", help="replace one value in each sample by this")
    add = parser.add_argument_group("tests of fit, and your own tests").add_argument
    add(
        "--against",
        action="append",
        metavar="LAW",
        help="the true distribution of the data: a name in scipy.stats, as norm or 'beta(1,4)', or "
        "a function that draws samples, as FILE.py:FUNCTION; repeatable",
    )
    add("--kind", choices=KINDS, help="Gumbel minima (the default), Gumbel maxima, or Weibull")


def simulate(given: argparse.Namespace, out: str | None = None, **search: Any) -> pd.DataFrame:
    """Given the options of `sample_size`, it runs that."""
    tests, indices = _tests(given.tests), kinds.with_indices(given, "n", "n2")
    against = {text: law_from(text, indices) for text in given.against} if given.against else None
    kinds.refuse_own_options(indices.keys() - MAY_BE_INDICES, quantab.power)
    if "n" not in indices and "n1" not in indices and not given.dims and not search:
        raise QuantabError("power needs --n, the sample size")
    null = law_from(given.null, () if against else indices) if given.null else None
    errors = given.errors if given.errors in (None, *ERRORS) else law_from(given.errors, indices)
    if given.scheduler:
        send_neighbours()
    options: dict[str, Any] = kinds.given(given, *_OPTIONS.split(), *_OF_THE_ENGINE.split()) | {
        "out": out
    }
    options |= {key: _one_or_several(values) for key, values in indices.items()}
    sided = [name for name, test in tests.items() if test not in FIT_TESTS]
    study: Callable[..., pd.DataFrame] = quantab.sample_size if search else quantab.power
    with errors_by_line():
        return study(
            tests or None,
            null=null,
            errors=errors,
            against=against,
            alternative=_by_test("alternative", given.alternative, sided if tests else None),
            critical=_by_test("critical", given.critical, list(tests) or None),
            alpha=_one_or_several(given.alpha),
            **options | search,
        )


def _one_or_several(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def _critical(text: str) -> tuple[str, list[float] | str]:
    name, _, values = text.rpartition("=")
    return name, values if is_simulated(values) else kinds.numbers(values)


def _tests(texts: list[str]) -> dict[str, Any]:
    tests: dict[str, Any] = {}
    for text in dict.fromkeys(texts):
        named: dict[str, Any] = {each: each for each in (FIT_TESTS if text == "gumbel" else [text])}
        if names_a_function(text):
            named = {function_name(text): function_from(text)}
        for name, test in named.items():
            if tests.setdefault(name, test) != test:
                raise QuantabError(f"two tests are called {name}: rename a function")
    return tests


def _by_test(option: str, given: list[tuple[str, Any]], names: list[str] | None) -> Any:
    """A value with no test's name is for all the others."""
    values = dict(given)
    common = values.pop("", None)
    if not values:
        return common
    if names is None:
        raise QuantabError(f"--{option} TEST=... needs the tests to be named")
    return dict.fromkeys(names, common) | values


def _run(given: argparse.Namespace) -> None:
    if given.target is None and given.n2_ratio is not None:
        raise QuantabError("--n2-ratio needs --target")
    search = {} if given.target is None else {"power": given.target, "n2_ratio": given.n2_ratio}
    rows = simulate(given, given.out, **search)
    if given.format == "csv":
        print(render([list(rows), *rows.astype(str).to_numpy()], "csv"))
        return
    print(quantab.format_table(rows, given.format, errors=True), flush=True)
    if search:
        log.info("the smallest n lies between n_low and n_high, allowing two standard errors")
    else:
        log.info("each entry is the power, with its standard error")
    for (side, critical), group in rows.groupby(NOTES, sort=False):
        tests = ", ".join(group["test"].unique())
        log.info("%s: alternative: %s; critical value: %s", tests, side, critical)
