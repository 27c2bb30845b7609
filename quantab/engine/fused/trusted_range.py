"""The range within which a kernel's values are counted as they are, and how it widens.

A value outside the range is worked out again in float64. The range begins as that of the pilot.
A run goes in stages, each 16 times as long as all before it. If the values that one stage worked
out again agree with the kernel's, the next stage trusts all but the most extreme few of them. So
each stage sends back about as many replicates as the last.

Each recheck leaves a note among the counts. The range is a function of the notes of whole stages,
and so it does not depend on chunks, devices or interruptions.
"""

from dataclasses import dataclass, replace

import numpy as np

from quantab.engine.reducers.base import LARGEST_FOLDED
from quantab.quantiles.counts import Counts

STAGE_ENDS = tuple(2**power for power in range(20, 44, 4))
FIRST_NOTE = 2**60  # past the cells of any histogram

_LEFT_BEYOND = 8  # of a stage's rechecked values, on each side
# As shares of the distance in which a tail's probability halves:
_MOST_BIAS, _MOST_BLUR = 0.005, 0.05
# A note's cell holds the stage and the output, the error's upper 16 bits, and the value's 32.
_ERROR_SHIFT, _OWNER_SHIFT = 32, 48


@dataclass(frozen=True, eq=False)
class TrustedRange:
    ends: np.ndarray  # for each output, the least and the greatest value, in float32
    noise: np.ndarray  # for each output, how far float32 may move one of its atoms
    is_final: np.ndarray  # for each end: whether float32 has failed just beyond it
    stage: int = 0

    @classmethod
    def of_pilot(cls, ends: np.ndarray, noise: list[float]) -> "TrustedRange":
        return cls(ends.astype(np.float32), np.array(noise), np.zeros(ends.shape, bool))

    @property
    def _first_owner(self) -> int:
        return self.stage * max(len(self.ends), 512)

    def notes(self, outputs: np.ndarray, found: np.ndarray, exact: np.ndarray) -> Counts:
        """Of values that the kernel found, and the function then worked out exactly."""
        is_upper = found > self.ends[outputs, 1]
        kept = np.isfinite(found) & ~self.is_final[outputs, is_upper.astype(int)]
        kept &= is_upper | (found < self.ends[outputs, 0])
        with np.errstate(over="ignore"):
            errors = (found[kept] - exact[kept]).astype(np.float32)
        owners = self._first_owner + outputs[kept].astype(np.int64)
        cells = owners << _OWNER_SHIFT | _bits(errors) >> 16 << _ERROR_SHIFT | _bits(found[kept])
        return Counts(*np.unique(FIRST_NOTE + cells, return_counts=True))

    def after(self, counts: Counts, done: int) -> "TrustedRange":
        """For the replicates that follow the first `done`, given the counts of those."""
        if self.stage >= len(STAGE_ENDS) or done < STAGE_ENDS[self.stage]:
            return self
        ends, is_final = self.ends.copy(), self.is_final.copy()
        for output, noise in enumerate(self.noise):
            values, errors = self._noted(counts, output)
            for side, sign in enumerate([-1, 1]):
                end = sign * ends[output, side]
                beyond = sign * values > end
                end, failed = _widened(end, sign * values[beyond], errors[beyond], noise)
                ends[output, side] = sign * min(end, LARGEST_FOLDED)
                is_final[output, side] |= failed
        return replace(self, ends=ends, is_final=is_final, stage=self.stage + 1).after(counts, done)

    def _noted(self, counts: Counts, output: int) -> tuple[np.ndarray, np.ndarray]:
        """The kernel's values and their errors, in this stage."""
        first = FIRST_NOTE + (self._first_owner + output << _OWNER_SHIFT)
        notes = counts.between(first, first + (1 << _OWNER_SHIFT))
        cells = np.repeat(notes.cells, notes.counts)
        return _floats(cells), _floats(cells >> _ERROR_SHIFT << 16)


def _widened(
    end: float, values: np.ndarray, errors: np.ndarray, noise: float
) -> tuple[float, bool]:
    """The new end of an upper tail, and whether float32 fails just beyond it.

    The values are judged from the inside out, in windows that each halve the tail's probability.
    """
    order = np.argsort(-values, kind="stable")
    values, errors = values[order], errors[order]
    inner = len(values)
    while inner >= 2 * _LEFT_BEYOND:
        outer = inner // 2
        if not _are_harmless(values[outer:inner], errors[outer:inner], values[outer] - end, noise):
            return end, True
        inner, end = outer, values[outer]
    return end, False


def _are_harmless(values: np.ndarray, errors: np.ndarray, width: float, noise: float) -> bool:
    """Errors of one sign move a quantile by their mean. Those of both signs only blur the law."""
    if not np.isfinite(errors).all():
        return False
    if noise:  # beyond which one atom would be counted as two
        return bool(np.abs(errors).max() <= noise)
    size = np.sqrt(np.mean(errors**2))
    if len(np.unique(values)) < len(values):  # steps, which move a quantile by their whole height
        return bool(size <= _MOST_BIAS * width)
    by_chance = 3 * errors.std() / np.sqrt(len(errors))
    return bool(size <= _MOST_BLUR * width and abs(errors.mean()) <= _MOST_BIAS * width + by_chance)


def _bits(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float32).view(np.uint32).astype(np.int64)


def _floats(bits: np.ndarray) -> np.ndarray:
    """From the lowest 32 bits."""
    return bits.astype(np.uint32).view(np.float32).astype(float)
