"""Tells whether a table came from the user's function as it is today."""

from dataclasses import dataclass, field

import numpy as np

from quantab.statistics.parameters import Setting
from quantab.store.table import Probe, Table


@dataclass(frozen=True)
class Version:
    definitions: tuple[str, ...]  # each way that a table may name this version
    about: dict[str, str]  # as in a table
    defaults: Setting = field(default_factory=dict)  # of the keywords that a grid may leave out
    probes: dict[str, Probe] = field(default_factory=dict)  # by table

    def made(self, table: Table) -> bool:
        if table.definition not in self.definitions:
            return False
        ours, theirs = self.probes.get(table.name), table.probe
        if not ours or not theirs or (ours.n, ours.setting) != (theirs.n, theirs.setting):
            return True
        rounding = 1e-4 * np.ptp(ours.values)  # which differs between machines
        return np.allclose(ours.values, theirs.values, rtol=1e-12, atol=rounding)
