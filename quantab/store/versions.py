"""Tells whether a table came from the user's function as it is today."""

from dataclasses import dataclass, field

import numpy as np

from quantab.statistics.parameters import Setting
from quantab.store.fingerprint import PYTHON
from quantab.store.table import Probe, Table


@dataclass(frozen=True)
class Version:
    definitions: tuple[str, ...]  # each way that a table may name this version
    about: dict[str, str]  # as in a table
    defaults: Setting = field(default_factory=dict)  # of the keywords that a grid may leave out
    probes: dict[str, Probe] = field(default_factory=dict)  # by table
    # The revisions of any checkpoints that proved to be of this version.
    recognised: list[str] = field(default_factory=list)

    def made(self, table: Table) -> bool:
        ours, theirs = self.probes.get(table.name), table.probe
        fingerprint = table.definition.partition("fingerprint ")[2]
        # Another Python has other bytecode, and so gives the same function another fingerprint.
        is_named = table.definition in self.definitions
        if not is_named and not (fingerprint and table.python != PYTHON):
            return False
        if not ours or not theirs or (ours.setting, ours.rows) != (theirs.setting, theirs.rows):
            return is_named or any(fingerprint in each for each in self.recognised)
        rounding = 1e-4 * np.ptp(ours.values)  # which differs between machines
        return np.allclose(ours.values, theirs.values, rtol=1e-12, atol=rounding)
