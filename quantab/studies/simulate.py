"""How estimators behave, by simulation."""

from __future__ import annotations  # so that help() shows the aliases by their names

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from inspect import signature
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quantab.annotations import Dims, Laws, ParameterValues
from quantab.engine.machine import Machine
from quantab.engine.tasks import Task
from quantab.errors import QuantabError, log, warn
from quantab.inference.samples import finite_number
from quantab.model import mixing
from quantab.model.calling import Call, Careful
from quantab.model.clashes import (
    checked_along,
    indices_among,
    refuse_clashes,
    refuse_grids_in_options,
    refuse_nones,
)
from quantab.model.conventions import careful_call
from quantab.model.grid import Grid
from quantab.model.keywords import function_keywords
from quantab.model.model import Model, output_name
from quantab.options import BackendName
from quantab.statistics.parameters import Setting, whole_number
from quantab.statistics.statistic import Statistic, describe
from quantab.store.checkpoints import Recipe
from quantab.store.files import write_atomically
from quantab.store.fingerprint import fingerprint
from quantab.studies.cases import Source, draws
from quantab.studies.fixed_values import given_for
from quantab.studies.measures import Measure, Measures, largest_error
from quantab.studies.rows import MAY_BE_INDICES
from quantab.studies.running import Running

if TYPE_CHECKING:
    from distributed import Client

Estimator = Callable[..., Any]
Truth = float | str | Callable[..., float]


def simulate(
    estimators: Estimator | Mapping[str, Estimator],
    *,
    data: Laws | Mapping[str, Laws],
    truth: Truth | Mapping[str, Truth] | None = None,
    replicates: float | None = None,
    std_error: float | None = None,
    seed: int = 1,
    dims: Dims | None = None,
    vectorized: bool = True,
    backend: BackendName = "auto",
    threads: int | None = None,
    out: str | PathLike[str] | None = None,
    devices: Sequence[int] | None = None,
    scheduler: str | Client | None = None,
    progress: bool | None = None,
    fused: bool | None = None,
    batch: int | None = None,
    along: str | None = None,
    **parameters: ParameterValues | None,
) -> pd.DataFrame:
    """Simulates the mean, SD, bias and RMSE of estimators, each with its Monte Carlo error.

    All the estimators see the same samples. The mean of True and False is a rate, such as an
    interval's coverage. A large study is compiled to kernels, as in `power`.

    Args:
        estimators: A function as `generate` takes it, which may give a dict; or a dict of such.
        data: The law of the samples, as `null` is in `generate`. A dict of laws by their names
            makes a column `data`.
        truth: What is estimated: a number, the name of an index, or a function of indices by name.
            A dict gives each statistic its own, and those that it leaves out have none.
        replicates: Samples for each setting: at least 100, and 10,000 unless given. With
            `std_error` it is the cap, 1e9 unless given.
        std_error: Runs until every row is this precise.
        seed: For the draws.
        dims: As in `generate`.
        vectorized: As in `generate`.
        backend: As in `power`.
        threads: As in `power`.
        out: A folder for checkpoints, and for the rows as a Parquet file.
        devices: As in `power`.
        scheduler: As in `power`.
        progress: As in `power`.
        fused: As in `power`.
        batch: As in `power`.
        along: As in `generate`. `truth` may then name it, or be a function of it.
        **parameters: The indices, such as `n`, as in `generate`.

    Returns:
        A row for each statistic, setting and `measure`: "mean" and "sd", and with a truth "bias"
        and "rmse". `value` has the Monte Carlo `std_error`, which is infinite if the tails are so
        heavy that the measure may not exist. `failures` counts those of the `replicates` that gave
        no finite value; the measures are of the others.

    Raises:
        QuantabError: If an index is unknown or missing, or an estimator gives no finite values.

    Example:
        The standard deviation of five normal values has the mean c4 = 0.940:

        >>> import quantab
        >>> from scipy import stats
        >>> def s(x):
        ...     return x.std(axis=1, ddof=1)
        >>> rows = quantab.simulate(s, data=stats.norm(), n=5, truth=1, replicates=1e5)
        >>> rows[["measure", "value", "std_error"]].round(3)
          measure  value  std_error
        0    mean  0.942      0.001
        1      sd  0.340      0.001
        2    bias -0.058      0.001
        3    rmse  0.345      0.001
    """
    functions = _named(estimators)
    further = zip(MAY_BE_INDICES, (out, devices, scheduler, progress, fused, batch), strict=True)
    laws = {str(k): v for k, v in data.items()} if isinstance(data, Mapping) else {"": data}
    if not laws:
        raise QuantabError("data needs at least one law")
    takers = [*functions.values(), *laws.values()]
    running = Running(
        replicates, std_error, Machine(backend, threads), takers, dims, **dict(further)
    )
    option = {"along": along}
    parameters |= indices_among(option, takers, dims)
    along = checked_along(option.get("along"), parameters)
    for function in functions.values():
        refuse_grids_in_options(function, {"seed": seed})
        refuse_nones(function, parameters)
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    given = {key: each for key, each in (parameters | running.indices).items() if each is not None}
    grid = Grid(functions, [*laws.values()], dims, given)
    refuse_clashes([*(each.name for each in grid.parameters), along or ""], _TAKEN)
    if missing := [key for key in grid.sizes if key not in given]:
        raise QuantabError(f"simulate needs {missing[0]}, the size of a sample")

    study, code = fingerprint(data, dims, [*functions]), fingerprint(functions, vectorized)
    goal, tasks = replace(running.goal, error_of=largest_error), []
    labels: dict[tuple[str, int], tuple[str, Setting]] = {}  # by output and task
    settings = Statistic("simulate", "", grid.parameters).settings(given)
    if isinstance(data, Mapping):
        settings = [{"data": name} | setting for name in laws for setting in settings]
    for number, setting in enumerate(settings):
        source, truths = Source(grid.samples(laws[setting.get("data", "")], setting)), {}
        called = [
            _called(
                name, Call(each, grid.for_function(each, setting), vectorized), source, grid, along
            )
            for name, each in functions.items()
        ]
        model = _model([replace(each, batch=running.batch) for each in called], source, code)
        for output, (_, key, name, place) in model.entries.items():
            label = key if key and callable(estimators) else name
            at = setting | ({along: place} if along else {})
            labels[output, number] = label, at
            if (value := _truth(given_for(truth, label), at)) is not None:
                truths[output] = value
        recipe = Recipe("simulate", setting | {"the study": study}, "plain", seed)
        tasks.append(Task(model, Measures(truths, number), recipe, goal))
    names = list(dict.fromkeys(label for label, _ in labels.values()))
    if isinstance(truth, Mapping) and (unknown := truth.keys() - names):
        raise QuantabError(f"truth names {min(unknown)!r}, which is not one of {names}")
    if along and all(at[along] is None for _, at in labels.values()):
        raise QuantabError("along is given, but no estimator gives a vector")

    with running.engine(sum(task.cost for task in tasks)) as ask:
        found = {
            (output, number): measures
            for each in ask(tasks)
            for output, (number, measures) in each.answers.items()
        }
    keys = [*settings[0], *filter(None, [along])]
    rows = pd.DataFrame(
        [
            (label, *at.values(), *measure)
            for key, (label, at) in sorted(labels.items(), key=lambda each: names.index(each[1][0]))
            for measure in found[key]
        ],
        columns=["statistic", *keys, *Measure._fields],
    )
    if rows["value"].isna().all():
        raise QuantabError(f"{', '.join(names)} gave no finite values")
    _warn_of(rows, keys)
    running.warn_if_capped(rows["std_error"].replace(np.inf, 0).max())
    if running.out:  # named by all that decides it, so that no study replaces another's
        digest = fingerprint(study, code, settings, truth, seed, goal.replicates, goal.std_error)
        rows.to_parquet(written := io.BytesIO(), index=False)
        write_atomically(path := running.out / f"simulate-{digest[:8]}.parquet", written.getvalue())
        log.info("wrote %s", path)
    return rows


_TAKEN = {"statistic", *Measure._fields, *signature(simulate).parameters} - {
    "parameters",
    "along",
    *MAY_BE_INDICES,
}


def _named(estimators: Any) -> dict[str, Estimator]:
    if callable(estimators):
        return {getattr(estimators, "__name__", "statistic").strip("<>"): estimators}
    if not (
        isinstance(estimators, Mapping) and estimators and all(map(callable, estimators.values()))
    ):
        raise QuantabError("estimators must be a function, or a dict of functions by their names")
    return {str(name): function for name, function in estimators.items()}


def _called(name: str, call: Call, source: Source, grid: Grid, along: str | None) -> Careful:
    function = careful_call(name, call, source.samples, grid.axis_of_n, bool(along))
    tried = source.samples.draw(np.random.default_rng(0), mixing.ROWS)
    mixing.refuse_mixing(name, function.values, *tried)
    return function


def _model(functions: list[Careful], source: Source, code: str) -> Model:
    model = source.model(functions, code, any(map(draws, functions)))
    if len(model.outputs) < sum(each.width for each in functions):
        names = [output_name(each.name, key) for each in functions for key in each.keys]
        raise QuantabError(f"two statistics have one name, among {names}")
    return model


def _truth(given: Any, setting: Setting) -> float | None:
    if np.ndim(given):
        raise QuantabError("truth is one number: for a vector, give a function of the position")
    names = [given] if isinstance(given, str) else []
    if callable(given):
        names = [*function_keywords(given, 0).defaults]
    if unknown := [key for key in names if key not in setting]:
        raise QuantabError(
            f"truth needs {unknown[0]}, which is not one of the indices {[*setting]}"
        )
    if given is None or any(setting[key] is None for key in names):  # a place, but no vector
        return None
    if callable(given):
        takes = setting if function_keywords(given, 0).takes_any else names
        return finite_number("truth", given(**{key: setting[key] for key in takes}))
    return finite_number("truth", setting[given] if isinstance(given, str) else given)


def _warn_of(rows: pd.DataFrame, keys: list[str]) -> None:
    def label(row: Any) -> str:
        return describe(row["statistic"], row[keys].to_dict())

    if rows["failures"].any():
        worst = rows.iloc[(rows["failures"] / rows["replicates"]).argmax()]
        warn(
            f"{label(worst)} gave no finite value in {worst['failures']:,} of "
            f"{worst['replicates']:,} replicates: the measures are of the others, and the column "
            "failures counts them"
        )
    if len(heavy := rows[np.isinf(rows["std_error"])]):
        first = heavy.iloc[0]
        warn(
            f"the tails of {label(first)} are so heavy that its {first['measure']} may not exist, "
            f"unless more replicates settle it: {len(heavy):,} row(s) have an infinite std_error"
        )
