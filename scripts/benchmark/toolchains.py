"""The benchmark's part for a machine whose only compiler is Zig's clang."""

from dataclasses import replace
from functools import partial
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from unittest.mock import patch

from cpu_fallback.native import NativeBackend, build, toolchain
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from scripts.benchmark.compiler import EXAMPLES
from scripts.benchmark.models import example
from scripts.benchmark.timing import Simulation, measured, nanoseconds, show

NAMES = (
    *("anderson_darling", "dickey_fuller", "dixon", "grubbs", "jarque_bera", "lilliefors"),
    *("adf", "ad_logistic", "ar1_t", "garch_t", "sup_f", "zivot_andrews"),
)
_WITH_NO_KERNELS_INSTALLED = """
import sys, cpu_fallback.native, quantab.cli
cpu_fallback.native._installed = lambda name: None
sys.exit(quantab.cli.main())
"""


def toolchains() -> None:
    """Fused kernels at n = 50: their time if Zig builds them, over that with the usual c++."""
    if not (zig := toolchain.zig()) or (own := toolchain.compiler()) in (zig, None):
        print("This needs both Zig and another compiler.\n")
        return
    ratios = {}
    for name in NAMES:
        times = nanoseconds({"zig": _built_by(zig, name), "own": _built_by(own, name)}, 0.1)
        ratios[name] = times["zig"] / times["own"]
    ratios["geometric mean"] = geometric_mean(ratios.values())
    show([["statistic", "ratio"], *([name, f"{ratio:.2f}"] for name, ratio in ratios.items())])

    lines = [["generate --n 20, with only Zig and an empty cache", "seconds", "peak MB"]]
    with TemporaryDirectory() as folder:
        for label, words in {
            "a first fused statistic": f"{EXAMPLES}/fit/lilliefors.py:lilliefors --null norm",
            "a second": f"{EXAMPLES}/outliers/grubbs.py:grubbs --null norm",
            "a first built-in one, if the install built none": "robust_tb",
        }.items():
            line = [
                "-c",
                _WITH_NO_KERNELS_INSTALLED,
                "generate",
                *words.rsplit(" ", 2),
                "--n",
                "20",
            ]
            lines.append(
                [label, *measured(line, folder, QUANTAB_CACHE=folder, PATH=folder, CXX="")]
            )
    show(lines)


def _built_by(command: list[str] | None, name: str) -> Simulation:
    kernel, backend = compiled_kernel([example(name)], [50], Normal()), NativeBackend()
    kernel = replace(kernel, source=f"{kernel.source}// {command}")  # so as to be built anew
    with patch.object(build, "compiler", lambda: command):
        backend.values(kernel, 1, 0, 1)
    return partial(backend.values, kernel, 1, 0)
