"""Redoes the four papers' results. Prints theirs beside ours, and draws their ten figures.

.venv/bin/python -m scripts.reproduce [--out reproduction]

docs/power.png is a copy of park_wang_2.png.
"""

import argparse
from pathlib import Path

import matplotlib

from quantab.plots.style import STYLE
from scripts.reproduce import blocks as reproduce_blocks
from scripts.reproduce import gumbel as reproduce_gumbel
from scripts.reproduce import m_tests as reproduce_m_tests
from scripts.reproduce import robust_t as reproduce_robust_t


def reproduce(out: Path, replicates: float) -> None:
    out.mkdir(parents=True, exist_ok=True)
    print("A cell with two numbers reads: the paper's / ours.\n")
    with matplotlib.rc_context(STYLE):
        for paper in (reproduce_robust_t, reproduce_gumbel, reproduce_blocks, reproduce_m_tests):
            paper.reproduce(out, replicates)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("reproduction"))
    parser.add_argument("--replicates", type=float, default=1e4, help="for each point of a curve")
    reproduce(**vars(parser.parse_args()))
