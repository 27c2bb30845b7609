"""A task is a question about a model. A pilot run makes a job of it, fused or not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from quantab.engine.goal import Goal
from quantab.engine.jobs import Evaluator, Job
from quantab.engine.reducers.base import Pilot, Reduced, Reducer, as_json, reduced
from quantab.model.calling import WHY_NO_VALUE
from quantab.model.model import Model
from quantab.quantiles.counts import Counts
from quantab.store.checkpoints import Recipe

Gap = tuple[float, float]

_FIRST_WITNESSES, _AT_EACH_END = 8, 4
_FEW_OUTPUTS = 64
MOST_RANKED = 8  # outputs


class Question(Protocol):
    """What is wanted of each of a model's outputs."""

    def pilot_size(self, is_fused: bool) -> int:
        """The replicates that are worked out in NumPy, to lay out reducers and check a kernel."""

    def check(self, output: str, pilot: np.ndarray) -> None:
        """Refuses at once values from which no answer could come."""

    def gap_for(self, found: np.ndarray, exact: np.ndarray, goal: Goal) -> Gap | None:
        """Given a kernel's values and the true ones: those that must be worked out again.

        It is None if the kernel is to be held to the standard of a table's quantiles.
        """
        return None

    def reducers(self, output: str, pilot: Pilot) -> Sequence[Reducer]: ...

    def answer(self, output: str, found: Reduced, why_no_value: str) -> Any: ...


@dataclass(frozen=True, eq=False)
class Task:
    model: Model
    question: Question
    recipe: Recipe  # which must tell this question from any other
    goal: Goal
    label: str = ""  # for messages; its model's name unless given
    is_changed: bool = False  # whether its folder's table is known to be of another function

    def __str__(self) -> str:
        return self.label or self.model.name

    @property
    def cost(self) -> int:
        return self.model.samples.n * len(self.model.functions) * self.goal.replicates

    def only(self, places: Sequence[int]) -> "Task":
        """Of those among its model's functions."""
        model = replace(self.model, functions=[self.model.functions[each] for each in places])
        setting = self.recipe.setting | {"the outputs": ", ".join(model.outputs)}
        return replace(self, model=model, recipe=replace(self.recipe, setting=setting))

    def job(
        self,
        evaluator: Evaluator,
        pilots: Sequence[Pilot],
        evidence: dict[str, Any],
        why_no_value: str = WHY_NO_VALUE,
        **more: Any,
    ) -> Job:
        outputs = self.model.outputs
        pilots = [each._replace(is_coarse=len(outputs) > _FEW_OUTPUTS) for each in pilots]
        reducers = [self.question.reducers(*each) for each in zip(outputs, pilots, strict=True)]
        return Job(
            recipe=self.recipe,
            goal=self.goal,
            evaluator=evaluator,
            reducers=reducers,
            outputs=outputs,
            answer=partial(_answers, self.question, why_no_value),
            evidence=evidence | {"reducers": as_json(reducers)},
            cost_per_value=len(self.model.functions),
            **more,
        )


def witnesses(numbers: np.ndarray, exact: np.ndarray) -> dict[str, Any]:
    """The first and the most extreme of those replicates. `exact` has a row for each output."""
    ends = np.argsort(exact[:: -(-len(exact) // MOST_RANKED)], axis=1)[
        :, np.r_[:_AT_EACH_END, -_AT_EACH_END:0]
    ]
    places = np.union1d(np.arange(_FIRST_WITNESSES), ends)
    values = np.where(np.isfinite(exact[:, places]), exact[:, places], None)  # type: ignore[call-overload]
    return {"numbers": numbers[places].tolist(), "values": values.tolist()}


def _answers(
    question: Question, why_no_value: str, job: Job, counts: Counts, replicates: int, _: object
) -> dict[str, Any]:
    return {
        output: question.answer(output, reduced(job.reducers, k, counts, replicates), why_no_value)
        for k, output in enumerate(job.outputs)
    }
