"""The bar that shows how much of a run is done."""

import sys
from functools import cached_property

from tqdm import tqdm

from quantab.engine.jobs import Job
from quantab.notebook import in_notebook


class ProgressBar:
    """It appears with the first job, so that an error in a pilot comes alone."""

    def __init__(self, is_shown: bool, seconds_unseen: float = 0) -> None:
        self._is_shown, self._seconds_unseen, self._total = is_shown, seconds_unseen, 0

    def expect(self, cost: int) -> None:
        """More work is to come, in the units of a job's cost."""
        self._total += cost

    def report(self, backend: str, job: Job, share: float) -> None:
        """Another share of that job is done."""
        bar = self._bar
        bar.total = self._total
        bar.set_description_str(f"{job.recipe} on {backend}", refresh=False)
        bar.update(min(share * job.cost, bar.total - bar.n))

    def close(self) -> None:
        if "_bar" in vars(self):
            self._bar.close()

    @cached_property
    def _bar(self) -> tqdm:
        return tqdm(
            total=self._total,
            bar_format="{percentage:3.0f}%|{bar:24}| {elapsed}<{remaining} {desc}",
            mininterval=0.2 if sys.stderr.isatty() or in_notebook() else 15,
            miniters=0,
            smoothing=0.05,
            delay=self._seconds_unseen,
            disable=not self._is_shown,
            leave=not sys.stderr.isatty(),
        )
