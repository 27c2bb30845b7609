"""Simulates a distribution that no table has, precisely enough for a p-value, and caches it."""

import os
from hashlib import sha256

import numpy as np
import pandas as pd

from cpu_fallback.native.build import cache_folder
from gpu_sim.kernel import REVISION
from quantab.engine.backends import cpu_backends
from quantab.engine.machine import Machine
from quantab.errors import QuantabError, log
from quantab.statistics import CATALOGUE, find
from quantab.statistics.parameters import Setting
from quantab.statistics.statistic import Statistic, describe
from quantab.store import table
from quantab.tabulate.request import Order, make_request
from quantab.tabulate.run import run


def simulated_rows(statistic: Statistic, setting: Setting) -> pd.DataFrame:
    root = cache_folder()
    folder = root / sha256(repr((REVISION, setting)).encode()).hexdigest()[:20]
    if os.path.exists(path := folder / f"{statistic.name}.parquet"):
        try:
            return table.read(path).rows
        except QuantabError as error:
            log.warning("%s", error)

    method, n = statistic.methods[0], statistic.sample_size(setting)
    # A few seconds at most. A conditional replicate is worth more the larger n is.
    affordable = 1e10 / n**2 if method == "conditional" else 2e8 / n
    replicates = int(np.clip(round(affordable, -4), 1e4, 1e6))
    label = describe(statistic.name, setting)
    log.warning("no table has %s: simulating %s replicates, once", label, f"{replicates:,}")
    orders = [Order(each, [setting], method) for each in find(statistic.family or statistic.name)]
    machine = Machine(cpu_backends(1, built_in=True)[0].name)  # never loads CuPy
    made = run(make_request(orders, replicates), machine, folder=None)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in made.items():
            entry = table.Table(name, CATALOGUE[name].definition, statistic.keys, rows)
            table.write(folder / f"{name}.parquet", entry)
    except (OSError, QuantabError):
        log.warning("cannot write to the cache, %s: set QUANTAB_CACHE to keep the result", root)
    return made[statistic.name]
