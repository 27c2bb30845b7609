"""Makes the shipped tables. It can be stopped, and carries on when run again.

.venv/bin/python -m scripts.make.tables [--out tables] [--only robust_tb]
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import quantab
from cpu_fallback.formulas.m_test import SCORES
from quantab.distributions.surfaces.ladder import RUNGS
from quantab.options import BackendName
from quantab.store import table

PSI = tuple(SCORES)
PARTS = ("block_design", "robust_ta", "robust_tb", "m_location", "m_two_sample", "gumbel")

# Where T_A's released tails stop short of one millionth, by n and in millionths. Programs may pick
# a row by its place, so the table keeps just those levels.
# fmt: off
TA_LEAST_TAILS = {
    51: 1.2, 53: 2, 54: 1.2, 57: 5, 58: 2.5, 59: 2.5, 62: 4.5, 63: 1.8, 64: 1.8, 67: 5, 68: 1.2,
    69: 2.5, 70: 4, 72: 3, 73: 6, 74: 1.2, 75: 8, 76: 9, 77: 2.25, 78: 2.25, 80: 4, 81: 1.8,
    83: 1.2, 85: 7, 86: 7, 88: 3, 89: 1.2, 91: 1.8, 92: 2.25, 93: 3.5, 94: 2, 96: 5, 97: 3.5,
    98: 1.6, 99: 3.5, 100: 6,
}
# fmt: on


def make_robust_ta(out: Path) -> None:
    quantab.generate("robust_ta", n=range(4, 101), method="exact", out=out)
    made = table.read(path := out / "robust_ta.parquet")
    millionths = (1e6 * made.rows["p"].clip(upper=1 - made.rows["p"])).round(6)
    kept = millionths >= made.rows["n"].map(TA_LEAST_TAILS).fillna(1)
    table.write(path, replace(made, rows=made.rows[kept]))


def make_tables(out: Path, backend: BackendName, only: str | None) -> None:
    def simulate(name: str, **options: Any) -> None:
        if only in (None, name):
            quantab.generate(name, out=out, backend=backend, seed=1, **options)

    if only in (None, "block_design"):
        small = range(1, 6)
        quantab.generate("block_design", treatments=small, blocks=range(1, 11), n=small, out=out)
    if only in (None, "robust_ta"):
        make_robust_ta(out)
    simulate("m_location", n=range(4, 101), psi=PSI, replicates=1e7)
    for n1 in range(3, 16):
        simulate("m_two_sample", n1=n1, n2=range(n1, 16), psi=PSI, replicates=1e7)
    simulate("gumbel", n=range(4, 101), replicates=2e7)
    simulate("robust_tb", n=range(4, 51), replicates=1e8, method="conditional")
    simulate("robust_tb", n=range(51, 101), replicates=1e7, method="conditional")
    simulate("robust_tb", n=RUNGS, replicates=4e6, method="conditional")
    simulate("m_location", n=RUNGS, psi=PSI, replicates=1e7)
    simulate("gumbel", n=RUNGS, replicates=1.5e7)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[2] / "tables")
    parser.add_argument("--backend", default="auto")
    parser.add_argument("--only", choices=PARTS)
    make_tables(**vars(parser.parse_args()))
