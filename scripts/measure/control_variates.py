"""Whether T_B's corrected standard errors are honest: the rms z of many seeds.

.venv/bin/python -m scripts.measure.control_variates
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from quantab.engine.backends import cpu_backends
from quantab.engine.goal import Goal
from quantab.store.checkpoints import Recipe
from quantab.tabulate.built_in import built_in_job

SIZES, LEVELS = (4, 6, 10, 25, 50), (0.6, 0.9, 0.975, 0.995, 0.999, 0.9999)
SEEDS, REPLICATES = 500, 50_000


def rows_of(n: int, seed: int, replicates: int) -> pd.DataFrame:
    recipe = Recipe("robust_tb", {"n": n, "pairs": "distinct"}, "conditional", seed)
    job = built_in_job(recipe, ["robust_tb"], Goal(replicates))
    return job.answers(job.count(cpu_backends(1)[0], 0, replicates), replicates)[
        "robust_tb"
    ].set_index("p")


def rms_z(n: int) -> pd.Series:
    """Against one long run. A level is left out unless most runs reach it."""
    truth = rows_of(n, 0, 200 * REPLICATES)["quantile"]
    runs = (rows_of(n, seed, REPLICATES) for seed in range(1, SEEDS + 1))
    z = pd.concat([(rows["quantile"] - truth) / rows["std_error"] for rows in runs], axis=1)
    z = z.reindex(LEVELS)
    return np.sqrt((z**2).mean(axis=1)).where(z.count(axis=1) > SEEDS / 2).rename(f"n = {n}")


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        print(pd.concat(pool.map(rms_z, SIZES), axis=1).round(2).to_string(na_rep=""))
