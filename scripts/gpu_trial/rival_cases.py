"""The statistics on which kernels and their rivals are timed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_sim.kernel import Kernel
from quantab.statistics import CATALOGUE
from scripts.benchmark.compiler import with_library
from scripts.benchmark.models import example
from scripts.gallery.entries import ENTRIES
from scripts.gpu_trial import array_formulas
from scripts.measure.kernel_report import example_kernel

# Each kernel's entry in the catalogue.
_BUILT_IN = {name: name for name in ("student_t", "robust_ta", "robust_tb")}
_BUILT_IN |= {"m_location_huber": "m_location", "gumbel": "gumbel_t1"}
_EXAMPLES = "anderson_darling", "dickey_fuller"
_CHECKED = 1000


@dataclass(frozen=True)
class Case:
    name: str
    n: int

    @property
    def kernel(self) -> Kernel:
        if self.name in _BUILT_IN:
            entry = CATALOGUE[_BUILT_IN[self.name]]
            assert entry.kernel
            return entry.kernel("plain", **entry.settings({"n": self.n})[0])
        return example_kernel(next(each for each in ENTRIES if each.name == self.name), self.n)

    @property
    def law(self) -> str:
        return "exponential" if self.name == "gumbel" else "normal"

    def rows_in(self, numbers: int) -> int:
        return numbers // (self.n * (self.n - 1) // 2 if self.name == "robust_tb" else self.n)

    def formula(self, xp: Any, special: str) -> array_formulas.Formula:
        """An example is as it is written, but with that library in place of NumPy."""
        if self.name in _BUILT_IN:
            return getattr(array_formulas, self.name)(xp, self.n)
        return with_library(example(self.name), xp, special)

    def check(self, formula: array_formulas.Formula, xp: Any, to_host: Callable[..., Any]) -> None:
        """Against quantab's own formula, or the example, in float64."""
        drawn = getattr(np.random.default_rng(1), f"standard_{self.law}")((_CHECKED, self.n))
        samples = drawn
        if self.name == "gumbel":
            samples = np.log(np.cumsum(drawn / np.arange(self.n, 0, -1), axis=1))
        expected = (self.kernel.formula if self.name in _BUILT_IN else example(self.name))(samples)
        found = to_host(formula(xp.asarray(drawn, dtype=np.float32)))
        if np.mean(~np.isclose(found, expected, 1e-3, 1e-3)) > 0.01:
            raise ArithmeticError("its values are not NumPy's")


CASES = [Case(name, n) for name in (*_BUILT_IN, *_EXAMPLES) for n in (10, 50)]
