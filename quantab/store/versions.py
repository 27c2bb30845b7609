"""Tells whether a table came from the user's function as it is today."""

from dataclasses import dataclass, replace

import numpy as np

from quantab.store.table import Probe, Table


@dataclass(frozen=True)
class Version:
    definitions: tuple[str, ...]  # each way that a table may name this version
    about: dict[str, str]  # as in a table
    probe: Probe | None = None

    def with_probe(self, probe: Probe) -> "Version":
        return replace(self, probe=probe)

    def made(self, table: Table) -> bool:
        if table.definition not in self.definitions:
            return False
        ours, theirs = self.probe, table.probe
        if not ours or not theirs or ours.n != theirs.n:
            return True
        rounding = 1e-4 * np.ptp(ours.values)  # which differs between machines
        return np.allclose(ours.values, theirs.values, rtol=1e-12, atol=rounding)
