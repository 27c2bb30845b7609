"""The job of a model whose functions run as they are written."""

from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256
from time import perf_counter

import numpy as np
import scipy

from quantab.engine.backends import Backend
from quantab.engine.jobs import Evaluator, Job, spans
from quantab.engine.processes import in_processes
from quantab.engine.reducers.base import Pilot, Reducers, folded
from quantab.engine.tasks import Task, witnesses
from quantab.errors import QuantabError
from quantab.model import mixing
from quantab.model.model import Model
from quantab.quantiles.counts import Counts

STREAMS = "unfused 1 "  # raise it if a law draws other samples, or a reducer folds otherwise
_BLOCKS_AT_ONCE, _VALUES_AT_ONCE = 32, 2**23
_SEARCHED_FOR_MIXING = 2**16  # replicates
_PILOT_BY_ROWS, _TIMED = 1000, 16  # replicates
_SLOW_REPLICATE, _SLOW_VALUE, _LONG_RUN = 1e-5, 5e-8, 10.0  # seconds


@dataclass(frozen=True, eq=False)
class Unfused(Evaluator):
    model: Model
    first: np.ndarray  # the pilot's values, which are those of the first replicates
    processes: int = 1

    def prepare(self, backend: Backend, reducers: Reducers) -> None:
        """Nothing is built."""

    def count(self, backend: Backend, reducers: Reducers, seed: int, span: range) -> Counts:
        parts: list[Counts] = []
        rows = self.model.block_rows
        blocks = np.clip(_VALUES_AT_ONCE // (rows * len(reducers)), 1, _BLOCKS_AT_ONCE)
        for start, stop in spans(span, int(blocks) * rows):
            for k, values in enumerate(self.values(backend, seed, start, stop)):
                parts += folded(reducers, k, values)
            parts = [Counts.joined(parts)]
        return parts[0]

    def exact(self, backend: Backend, seed: int, numbers: np.ndarray) -> np.ndarray:
        return self.model.values(seed, 0, numbers.max() + 1, backend.apply)[:, numbers]

    def values(
        self, backend: Backend, seed: int, start: int, stop: int, parts: int = 1
    ) -> np.ndarray:
        known, unit = self.first[:, start:stop], self.model.least_rows
        rest = range(start + known.shape[1], stop)
        step = stop if parts == 1 else unit * -(-stop // (unit * parts))
        through = backend.apply if self.processes == 1 else None
        calls = [partial(self.model.values, seed, *at, through) for at in spans(rest, step) if rest]
        return np.hstack([known, *in_processes(self.processes, calls)])


def unfused_job(backend: Backend, task: Task, cores: int = 1) -> Job:
    """A slow function is given a process for each of so many cores."""
    model, seed, size = task.model, task.recipe.seed, task.question.pilot_size(is_fused=False)
    size = min(size, _PILOT_BY_ROWS) if model.takes_one_row else size
    if not model.is_known_not_to_mix:
        refuse_mixing(backend, model)
    timed, started = _TIMED if model.takes_one_row else model.block_rows, perf_counter()
    first = model.values(seed, 0, timed, backend.apply)
    each = (perf_counter() - started) / timed
    is_slow = each > max(_SLOW_REPLICATE, _SLOW_VALUE * model.samples.n)
    is_long = each * task.goal.replicates > _LONG_RUN
    unfused = Unfused(model, first, cores if is_slow and is_long else 1)
    values = unfused.values(backend, seed, 0, size, parts=unfused.processes)
    again = model.values(seed, 0, model.least_rows, backend.apply)[:, :1]
    if not np.allclose(again, values[:, :1], rtol=1e-6, atol=0, equal_nan=True):
        raise QuantabError(
            f"the law of {model.name}'s samples gave two answers for one seed: draw only from its "
            "rng, and give SciPy's rvs random_state=rng"
        )
    for output, pilot in zip(model.outputs, values, strict=True):
        task.question.check(output, pilot)
    batches = [each.batch for each in model.functions]
    evidence = {
        "digest": sha256(values.tobytes()).hexdigest()[:16],
        "maker": f"{np.__version__} {scipy.__version__} {size} {batches}",
        "witnesses": witnesses(np.arange(values.shape[1]), values),
    }
    return task.job(
        replace(unfused, first=values),
        list(map(Pilot, values)),
        evidence,
        n=model.samples.n,
        revision=STREAMS + model.fingerprints[0],
        block=model.least_rows,
    )


def refuse_mixing(backend: Backend, model: Model) -> None:
    """A kernel sees one sample at a time, so only an unfused function can mix them."""
    samples = model.samples.draw(np.random.default_rng(0), mixing.ROWS)
    function = partial(model.evaluate, through=backend.apply)
    mixing.refuse_mixing(model.name, function, *samples, may_mix=not model.takes_one_row)


def refuse_rare_mixing(backend: Backend, model: Model) -> None:
    """A longer search, for a function that is known to reduce across its rows."""
    rng, rows = np.random.default_rng(0), max(model.block_rows, mixing.ROWS)
    function = partial(model.evaluate, through=backend.apply)
    for _ in range(min(-(-_SEARCHED_FOR_MIXING // rows), 16)):
        mixing.refuse_rare_mixing(model.name, function, *model.samples.draw(rng, rows))
