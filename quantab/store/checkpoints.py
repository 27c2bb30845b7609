"""Counts saved beside the output, so that a run can be resumed or extended.

A file is the line "quantab checkpoint <version>", a line with the SHA-256 of the rest, and then a
Parquet table of the counts whose metadata says what they are counts of.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock

from quantab.engine.jobs import Job, Recipe
from quantab.errors import QuantabError, log, warn
from quantab.quantiles.counts import NOTHING, Counts
from quantab.store.files import PRIVATE_FOLDER, unused, write_atomically

FORMAT_VERSION = 2  # which adds the evidence of a fused job, and its notes of rechecks
_MAGIC = b"quantab checkpoint "


@dataclass(frozen=True)
class Progress:
    counts: Counts = NOTHING
    done: int = 0  # the counts are those of replicates 0, ..., done - 1
    target: int = 0  # where the stage under way ends
    std_error: float | None = None  # the aim that chose the target


class Contents(NamedTuple):
    identity: dict[str, Any]  # what the counts are counts of
    progress: Progress


class Checkpoint:
    """One job's file. Counts from different back ends differ by rounding, and are kept apart."""

    def __init__(self, out: Path, job: Job, backend: str, variant: str) -> None:
        recipe = asdict(job.recipe)
        self._job, self._runner = job, "-".join(filter(None, [backend, variant, job.flavour]))
        self._identity = {**recipe, "revision": job.revision, "backend": self._runner}
        if job.evidence:
            self._identity["evidence"] = job.evidence
        self._stem = _stem(job.recipe, job.n)
        self.path = out / PRIVATE_FOLDER / f"{self._stem}-{self._runner}.checkpoint"
        self._lock = FileLock(self.path.with_name(".checkpoints.lock"))
        self._most = float("inf")
        # Where a run goes if another version of the code takes its file while it runs.
        version = sha256(job.revision.encode()).hexdigest()[:8]
        self._refuge = self.path.with_stem(f"{self.path.stem}-{version}")
        if self._refuge.exists():
            self.path = self._refuge

    def would_resume(self, most: int) -> bool:
        """Whether `load` would find counts. It changes nothing, and says nothing."""
        try:
            done = self._peek(self.path).progress.done
            if done > most:
                done = self._peek(self._shorter(most)).progress.done
        except ValueError:
            return False
        return done > 0

    def stored(self, most: int) -> Contents | None:
        """What `load` would find, even if that is another job's."""
        try:
            contents = decode(self.path.read_bytes())
            if contents.progress.done > most and (shorter := self._shorter(most)).exists():
                return decode(shorter.read_bytes())
            return contents
        except (OSError, ValueError):
            return None

    def load(self, most: int) -> Progress:
        """What is saved, if it goes no further than `most` replicates."""
        self._most = most
        progress = self._read()
        if progress.done > most:  # leave the longer run's file as it is
            self.path = self._shorter(most)
            return self._read()
        if not progress.done and (
            other := next(self.path.parent.glob(f"{self._stem}-*.checkpoint"), None)
        ):
            log.warning(
                "%s is not from %s, so %s starts afresh", other, self._runner, self._job.recipe
            )
        return progress

    def save(self, progress: Progress) -> None:
        """Never over more than it saves: another run may have written here since `load`."""
        with self._locked():
            try:
                there = self._peek(self.path).progress
            except ValueError:
                self.path = self._refuge
                there = self._read()
            if there.done > self._most:
                self.path = self._shorter(int(self._most))
                there = self._read()
            if progress.done >= there.done:
                write_atomically(self.path, encode(self._identity, progress))

    def _shorter(self, most: int) -> Path:
        return self.path.with_stem(f"{self.path.stem}-to{most}")

    @contextmanager
    def _locked(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except OSError as error:
            raise QuantabError(f"cannot use {self.path}: {error.strerror}") from error

    def _peek(self, path: Path) -> Contents:
        """Raises ValueError if the file is damaged, or another job's."""
        try:
            contents = decode(path.read_bytes())
        except FileNotFoundError:
            return Contents(self._identity, Progress())
        if contents.identity == self._job.recognised:
            return contents
        theirs = dict(contents.identity)
        if theirs.get("revision") in self._job.former_revisions:
            theirs["revision"] = self._job.revision
        differing = [key for key, ours in self._identity.items() if theirs.get(key) != ours]
        if names := dict.fromkeys("revision" if key == "evidence" else key for key in differing):
            raise ValueError(f"it was made with another {' and '.join(names)}")
        return contents

    def _read(self) -> Progress:
        """Sets aside a file that cannot be used."""
        with self._locked():
            try:
                identity, progress = self._peek(self.path)
            except ValueError as fault:
                aside = self.path.replace(unused(self.path.with_suffix(".rejected")))
                warn(f"checkpoint {self.path} is not used: {fault}. It is now {aside.name}")
                return Progress()
            if identity != self._identity:  # an older one may notice fewer changes
                write_atomically(self.path, encode(self._identity, progress))
            return progress


def any_checkpoint(out: Path, name: str) -> bool:
    return any((out / PRIVATE_FOLDER).glob(f"{name}-n*.checkpoint"))


def any_unfused(out: Path, recipe: Recipe, n: int, backend: str) -> bool:
    """Whether it is worth asking `would_resume`, which needs a pilot run."""
    files = (out / PRIVATE_FOLDER).glob(f"{_stem(recipe, n)}-{backend}*.checkpoint")
    return any("-fused" not in each.name.removeprefix(recipe.name) for each in files)


def _stem(recipe: Recipe, n: int) -> str:
    digest = sha256(json.dumps(asdict(recipe), sort_keys=True).encode()).hexdigest()[:16]
    return f"{recipe.name}-n{n}-{digest}"


def encode(identity: dict[str, Any], progress: Progress) -> bytes:
    counts = progress.counts
    columns = {"cell": counts.cells, "count": counts.counts}
    if counts.ranges is not None:
        columns["low"], columns["high"] = counts.ranges
    state = {"done": progress.done, "target": progress.target, "std_error": progress.std_error}
    metadata = {"identity": json.dumps(identity), "state": json.dumps(state)}
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.table(columns, metadata=metadata),
        sink,
        compression="zstd",
        use_dictionary=False,
        column_encoding=dict.fromkeys(["cell", "count"], "DELTA_BINARY_PACKED"),
    )
    body = sink.getvalue().to_pybytes()
    return b"%s%d\n%s\n%s" % (_MAGIC, FORMAT_VERSION, sha256(body).hexdigest().encode(), body)


def decode(data: bytes) -> Contents:
    heading, _, rest = data.partition(b"\n")
    checksum, _, body = rest.partition(b"\n")
    version = heading.removeprefix(_MAGIC)
    if version.isdigit() and int(version) > FORMAT_VERSION:
        raise ValueError(f"its format version, {int(version)}, is newer than this quantab's")
    is_headed = heading.startswith(_MAGIC) and version.isdigit() and int(version) > 0
    if not is_headed or checksum != sha256(body).hexdigest().encode():
        raise ValueError("it is damaged")
    table = pq.ParquetFile(pa.BufferReader(body)).read(use_threads=False)
    cells, counts, *ranges = (column.to_numpy() for column in table.columns)
    identity, state = (json.loads(table.schema.metadata[key]) for key in (b"identity", b"state"))
    tallied = Counts(cells, counts, np.stack(ranges) if ranges else None)
    return Contents(identity, Progress(tallied, **state))
