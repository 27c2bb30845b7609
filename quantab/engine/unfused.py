"""The job of a model whose functions run as they are written."""

from dataclasses import dataclass
from functools import partial
from hashlib import sha256

import numpy as np
import scipy

from quantab.engine.backends import Backend
from quantab.engine.jobs import Evaluator, Job, spans
from quantab.engine.reducers.base import Pilot, Reducers, folded
from quantab.engine.tasks import Task, witnesses
from quantab.errors import QuantabError
from quantab.model import mixing
from quantab.model.model import Model
from quantab.quantiles.counts import Counts

STREAMS = "unfused 1 "  # raise it if a law draws other samples, or a reducer folds otherwise
_BLOCKS_AT_ONCE, _VALUES_AT_ONCE = 32, 2**23
_SEARCHED_FOR_MIXING = 2**16  # replicates


@dataclass(frozen=True)
class Unfused(Evaluator):
    model: Model

    def prepare(self, backend: Backend, reducers: Reducers) -> None:
        """Nothing is built."""

    def count(self, backend: Backend, reducers: Reducers, seed: int, span: range) -> Counts:
        parts: list[Counts] = []
        rows = self.model.block_rows
        blocks = np.clip(_VALUES_AT_ONCE // (rows * len(reducers)), 1, _BLOCKS_AT_ONCE)
        for start, stop in spans(span, int(blocks) * rows):
            for k, values in enumerate(self.model.values(seed, start, stop, backend.apply)):
                parts += folded(reducers, k, values)
            parts = [Counts.joined(parts)]
        return parts[0]

    def exact(self, backend: Backend, seed: int, numbers: np.ndarray) -> np.ndarray:
        return self.model.values(seed, 0, numbers.max() + 1, backend.apply)[:, numbers]


def unfused_job(backend: Backend, task: Task) -> Job:
    model, seed, size = task.model, task.recipe.seed, task.question.pilot_size(is_fused=False)
    if not model.is_known_not_to_mix:
        refuse_mixing(backend, model)
    block = min(size, model.block_rows)
    values, again = (model.values(seed, 0, stop, backend.apply) for stop in (size, block))
    if not np.allclose(again[:, :1], values[:, :1], rtol=1e-6, atol=0, equal_nan=True):
        raise QuantabError(
            f"the law of {model.name}'s samples gave two answers for one seed: draw only from its "
            "rng, and give SciPy's rvs random_state=rng"
        )
    for output, pilot in zip(model.outputs, values, strict=True):
        task.question.check(output, pilot)
    evidence = {
        "digest": sha256(values.tobytes()).hexdigest()[:16],
        "maker": f"{np.__version__} {scipy.__version__} {[each.batch for each in model.functions]}",
        "witnesses": witnesses(np.arange(values.shape[1]), values),
    }
    return task.job(
        Unfused(model),
        list(map(Pilot, values)),
        evidence,
        n=model.samples.n,
        revision=STREAMS + model.fingerprints[0],
        block=model.block_rows,
    )


def refuse_mixing(backend: Backend, model: Model) -> None:
    """A kernel sees one sample at a time, so only an unfused function can mix them."""
    samples = model.samples.draw(np.random.default_rng(0), mixing.ROWS)
    mixing.refuse_mixing(model.name, partial(model.evaluate, through=backend.apply), *samples)


def refuse_rare_mixing(backend: Backend, model: Model) -> None:
    """A longer search, for a function that is known to reduce across its rows."""
    rng, rows = np.random.default_rng(0), max(model.block_rows, mixing.ROWS)
    function = partial(model.evaluate, through=backend.apply)
    for _ in range(min(-(-_SEARCHED_FOR_MIXING // rows), 16)):
        mixing.refuse_rare_mixing(model.name, function, *model.samples.draw(rng, rows))
