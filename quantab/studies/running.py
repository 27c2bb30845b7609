"""The options that every study hands to the engine."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

from quantab.engine.goal import Goal, checked_error
from quantab.engine.machine import Machine
from quantab.engine.progress_bar import ProgressBar
from quantab.engine.scheduling.scheduler import Finished
from quantab.engine.tasks import Task
from quantab.errors import warn
from quantab.model.calling import checked_calling
from quantab.model.clashes import indices_among
from quantab.statistics.parameters import whole_number
from quantab.store.checkpoints import Checkpoints
from quantab.store.files import expanded

DEFAULT_REPLICATES, _DEFAULT_CAP, _MOST_REPLICATES = 10_000, 10**9, 10**12
_WORTH_A_BUILD = 3e7  # so much work takes NumPy about as long as a build takes
_SECONDS_WITHOUT_A_BAR = 3

Ask = Callable[[list[Task]], Iterator[Finished]]


class Running:
    """Attributes:
    indices: Those of the further options that a user's function, law or dims names.
    """

    def __init__(
        self,
        replicates: float | None,
        std_error: float | None,
        machine: Machine,
        takers: Iterable[Any],
        dims: Any,
        **further: Any,
    ) -> None:
        if replicates is None:
            replicates = DEFAULT_REPLICATES if std_error is None else _DEFAULT_CAP
        replicates = whole_number("replicates", replicates, 100, _MOST_REPLICATES)
        self.goal = Goal(replicates, checked_error(std_error))
        self.indices, option = indices_among(further, takers, dims), further.get
        self._fused, self._progress = option("fused"), option("progress") is not False
        self.batch = checked_calling(self._fused, option("batch"))
        self.out = None if option("out") is None else expanded(further["out"])
        self._machine = replace(machine, devices=option("devices"), scheduler=option("scheduler"))

    @contextmanager
    def engine(self, work: float) -> Iterator[Ask]:
        """`work` is the values drawn, times NumPy's passes over them. A little is not compiled."""
        machine, fused = self._machine, self._fused
        is_small = machine.chooses_freely and work < _WORTH_A_BUILD
        if fused is None and (machine.backend == "numpy" or is_small):
            fused = False
        checkpoints = Checkpoints(self.out) if self.out else None
        bar = ProgressBar(self._progress, _SECONDS_WITHOUT_A_BAR)
        with replace(machine, is_numpy_enough=fused is False).engine(checkpoints, bar) as engine:
            placing = engine.placing(fused)

            def ask(tasks: list[Task]) -> Iterator[Finished]:
                bar.expect(sum(task.cost for task in tasks))
                with closing(engine.run(placing.jobs(tasks))) as finished:
                    yield from finished

            yield ask

    def warn_if_capped(self, largest_error: float) -> None:
        if self.goal.std_error and largest_error > self.goal.std_error:
            warn(
                f"the cap of {self.goal.replicates:,} replicates was reached before the standard "
                f"error fell to {self.goal.std_error:g}: the largest is {largest_error:.2g}"
            )
