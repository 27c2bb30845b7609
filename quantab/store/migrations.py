"""Brings what earlier releases stored up to today's form. Nothing else knows of those releases.

The checkpoints of built-in statistics have kept their form. Those of users' functions, in format
version 1, recorded neither their cells nor any evidence, so both are worked out again here.
"""

from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256
from types import FunctionType
from typing import Any, Protocol

import numpy as np
import pandas as pd

from quantab.quantiles.counts import NAN, Counts, first_cell
from quantab.quantiles.pilot_cells import edges_through, ranked_anchors, signed_anchors, ties_in
from quantab.store.checkpoints import Contents, Progress
from quantab.store.fingerprint import PYTHON, basic_parts, names_in

Reducers = list[list[dict[str, Any]]]  # as a checkpoint holds them

# No release up to 0.3.0 recorded its Python. On this one, the oldest that they ran on, a new
# fingerprint cannot come from an upgrade.
_PYTHON = "3.11"
_FUSED, _UNFUSED = ("fused 1 kernels 1 ", "fused 2 kernels 1 "), "custom 1 "
_FUSED_PILOT, _UNFUSED_PILOT = 2048, 4096
_SIGNED_CELLS = 2**19
_MOST_VALUES, _AT_ONCE = 2**27, 2**18  # that are drawn again; and replicates
_FALSE_ALARMS = 1e-6
_MOVED_BY_ROUNDING = 2e-5  # the share of replicates that may cross any one edge of a cell


class Rerun(Protocol):
    """Today's job. Values are those of its first replicates, in a row for each output."""

    n: int
    fingerprints: tuple[str, ...]

    @property
    def support(self) -> tuple[float, ...]: ...

    def coarse_values(self, stop: int) -> np.ndarray:
        """In float64, but of a kernel's samples with only float32's digits."""

    def kernel_values(self, start: int, stop: int) -> np.ndarray: ...

    def unfused_values(self, stop: int, batch: int | None) -> np.ndarray: ...

    def count(self, reducers: Reducers, stop: int) -> Counts: ...


def table(about: dict[str, Any], rows: pd.DataFrame) -> dict[str, Any]:
    """A table's metadata, once it is decoded."""
    about = {"python": _PYTHON} | about
    if "probe" in about and not about.get("probe_setting"):  # 0.2.0 gave every sample one size
        sizes = [key for key in ("n", "n1", "n2") if key in rows]
        about["probe_setting"] = dict.fromkeys(sizes, about["probe"][0])
    return about


def checkpoint(
    stored: Contents, rerun: Rerun, may_recount: bool
) -> tuple[Reducers, Progress] | None:
    """Its reducers and its progress in today's cells, if it is of the same function."""
    revision = stored.identity["revision"]
    if revision.startswith(_UNFUSED):
        reducers = _unfused_reducers(revision, rerun)
        return (reducers, _renumbered(stored.progress, reducers)) if reducers else None
    if not revision.startswith(_FUSED) or not may_recount:
        return None
    reducers = _fused_reducers(rerun)
    progress = _renumbered(stored.progress, reducers)
    return (reducers, progress) if _has_counts_of(rerun, reducers, progress) else None


def former_fingerprints(*things: object) -> list[str]:
    """That of 0.1.0, which misses wrapped functions, and takes attributes for globals."""
    return [
        sha256("".join(f"{each}\0" for each in _pieces(things, (), {})).encode()).hexdigest()[:16]
    ]


def _pieces(thing: object, names: tuple[str, ...], seen: dict[int, object]) -> Iterator[str]:
    yield type(thing).__qualname__
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        yield f"{thing.dtype} {thing.shape} {sha256(thing.tobytes()).hexdigest()}"
    elif thing is None or isinstance(thing, str | bytes | int | float | complex | np.generic):
        yield repr(thing)
    elif isinstance(thing, tuple) or id(thing) not in seen:
        seen[id(thing)] = thing  # kept alive, so that its id is not used again
        names = names_in(thing.__code__) if isinstance(thing, FunctionType) else names
        for part in basic_parts(thing, names):
            yield from _pieces(part, names, seen)


def _unfused_reducers(revision: str, rerun: Rerun) -> Reducers | None:
    """The revision ends with a digest of the pilot, whose last bits may depend on its batches."""
    fingerprint, digest = revision.split()[-2:]
    if fingerprint not in rerun.fingerprints and PYTHON == _PYTHON:
        return None
    for batch in (None, _UNFUSED_PILOT):
        pilot = rerun.unfused_values(_UNFUSED_PILOT, batch)
        # Infinities were counted as replicates with no value.
        if sha256(pilot.tobytes()).hexdigest().startswith(digest) and not np.isinf(pilot).any():
            return [[_ranges(ranked_anchors(row[np.isfinite(row)]))] for row in pilot]
    return None


def _fused_reducers(rerun: Rerun) -> Reducers:
    """If any output had atoms, all were counted as they were."""
    pilots = [row[np.isfinite(row)] for row in rerun.coarse_values(_FUSED_PILOT)]
    if not any(all_ties := list(map(ties_in, pilots))):
        signed = (signed_anchors(each, rerun.support) for each in pilots)
        return [[{"kind": "Histogram", "split": a, "low": b, "high": c}] for a, b, c in signed]
    reducers = []
    for pilot, ties in zip(pilots, all_ties, strict=True):
        if ties:
            known, times, noise = ties
            anchors = np.union1d(ranked_anchors(np.repeat(known, times)), known[times > 1])
            reducers.append([_ranges(anchors) | {"known": known.tolist(), "noise": noise}])
        else:
            reducers.append([_ranges(ranked_anchors(pilot))])
    return reducers


def _ranges(anchors: np.ndarray) -> dict[str, Any]:
    return {"kind": "Ranges", "anchors": anchors.tolist()}


def _renumbered(progress: Progress, reducers: Reducers) -> Progress:
    """The outputs' cells lay end to end, each with one more for its replicates with no value."""
    parts, first = [], 0
    for output, (reducer,) in enumerate(reducers):
        anchors = reducer.get("anchors")
        size = len(edges_through(np.array(anchors))) + 1 if anchors else _SIGNED_CELLS
        valid = progress.counts.between(first, first + size)
        if valid.ranges is not None:  # 0.2.0 could count an infinity in a cell
            valid = valid.only(np.isfinite(valid.ranges[0]))
        failed = Counts.from_dense(np.array([progress.done - valid.total]))
        parts += [failed.moved(first_cell(output, 0) + NAN), valid.moved(first_cell(output, 1))]
        first += size + 1
    return replace(progress, counts=Counts.joined(parts))


def _has_counts_of(rerun: Rerun, reducers: Reducers, saved: Progress) -> bool:
    """Counts its first replicates again, and holds them to the Dvoretzky-Kiefer-Wolfowitz bound.

    The revision names only a digest of the kernel's text, which today's compiler writes otherwise.
    Never if the kernel meets infinities, which those releases could absorb.
    """
    again = min(saved.done, max(_MOST_VALUES // rerun.n, 1000))
    for start in range(0, again, _AT_ONCE):
        if np.isinf(rerun.kernel_values(start, min(start + _AT_ONCE, again))).any():
            return False
    ours, theirs = (
        rerun.count(reducers, again).between(0, first_cell(len(reducers), 0)),
        saved.counts,
    )
    if (ours.ranges is None) != (theirs.ranges is None):
        return False
    order = np.argsort(cells := np.append(ours.cells, theirs.cells), kind="stable")
    gaps = np.append(ours.counts / again, -theirs.counts / saved.done)[order].cumsum()
    largest = np.abs(gaps[np.diff(cells[order], append=-1) != 0]).max()
    by_chance = np.sqrt(np.log(2 / _FALSE_ALARMS) / 2 * (1 / again - 1 / saved.done))
    return bool(largest <= by_chance + _MOVED_BY_ROUNDING + 3 / again)
