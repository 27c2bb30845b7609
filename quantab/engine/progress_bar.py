"""The bar that shows how much of a run is done."""

import sys
from collections.abc import Mapping
from functools import cached_property

from tqdm import tqdm

from quantab.engine.jobs import Job


class ProgressBar:
    """It appears with the first job, so that an error in a pilot comes alone."""

    def __init__(self, costs: Mapping[str, int], is_shown: bool) -> None:
        """`costs` are the jobs' rough shares of the work, by the names of their recipes."""
        self._costs, self._is_shown = costs, is_shown

    def report(self, backend: str, job: Job, share: float) -> None:
        """Another share of that job is done."""
        bar, name = self._bar, str(job.recipe)
        bar.set_description_str(f"{name} on {backend}", refresh=False)
        bar.update(min(share * self._costs[name], bar.total - bar.n))

    def close(self) -> None:
        if "_bar" in vars(self):
            self._bar.close()

    @cached_property
    def _bar(self) -> tqdm:
        return tqdm(
            total=sum(self._costs.values()),
            bar_format="{percentage:3.0f}%|{bar:24}| {elapsed}<{remaining} {desc}",
            mininterval=0.2 if sys.stderr.isatty() else 15,
            miniters=0,
            smoothing=0.05,
            disable=not self._is_shown,
            leave=not sys.stderr.isatty(),
        )
