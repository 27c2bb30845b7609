"""Makes the shipped tables. It can be stopped, and carries on when run again.

.venv/bin/python -m scripts.make.tables [--out tables] [--only robust_tb]
"""

import argparse
from pathlib import Path
from typing import Any

import quantab
from cpu_fallback.formulas.m_test import SCORES
from quantab.distributions.surfaces.ladder import RUNGS
from quantab.options import BackendName

PSI = tuple(SCORES)
PARTS = ("block_design", "robust_ta", "robust_tb", "m_location", "m_two_sample", "gumbel")


def make_tables(out: Path, backend: BackendName, only: str | None) -> None:
    def simulate(name: str, **options: Any) -> None:
        if only in (None, name):
            quantab.generate(name, out=out, backend=backend, seed=1, **options)

    if only in (None, "block_design"):
        small = range(1, 6)
        quantab.generate("block_design", treatments=small, blocks=range(1, 11), n=small, out=out)
    if only in (None, "robust_ta"):
        quantab.generate("robust_ta", n=range(4, 101), method="exact", out=out)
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
