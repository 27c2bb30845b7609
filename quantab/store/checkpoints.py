"""Counts saved beside the output, so that a run can be resumed or extended.

A file is the line "quantab checkpoint <version>", a line with the SHA-256 of the rest, and then a
Parquet table of the counts whose metadata says what they are counts of.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock

from quantab.errors import QuantabError, log, warn
from quantab.quantiles.counts import NOTHING, Counts
from quantab.statistics.parameters import Setting
from quantab.statistics.statistic import describe
from quantab.store.files import PRIVATE_FOLDER, prepared, unused, write_atomically
from quantab.store.fingerprint import PYTHON

FORMAT_VERSION = 2  # which adds the evidence and the reducers of a user's function
_MAGIC = b"quantab checkpoint "
_REVISION = "revision of the function, its distribution or quantab's compiled code"
_SAID_BY_NAME = "name", "setting", "method", "seed", "backend"


@dataclass(frozen=True)
class Recipe:
    """What a job's rows say about how they were made."""

    name: str  # of the statistic, or of its family
    setting: Setting
    method: str
    seed: int

    def __str__(self) -> str:
        """A key that no index could have is only there to tell recipes apart."""
        return describe(self.name, {k: v for k, v in self.setting.items() if k.isidentifier()})


@dataclass(frozen=True, eq=False, kw_only=True)
class Identity:
    """What a job's counts are counts of."""

    recipe: Recipe
    n: int  # the values in a replicate
    revision: str  # stands for the code that decides the counts
    evidence: dict[str, Any] = field(default_factory=dict)  # of a user's function
    is_fused: bool = False  # and so drawn from other streams than NumPy's


@dataclass(frozen=True)
class Progress:
    counts: Counts = NOTHING
    done: int = 0  # the counts are those of replicates 0, ..., done - 1
    target: int = 0  # where the stage under way ends
    std_error: float | None = None  # the aim that chose the target


class Contents(NamedTuple):
    identity: dict[str, Any]  # what the counts are counts of
    progress: Progress


class Checkpoints:
    """Those in one folder, as it was when a run began."""

    def __init__(self, out: Path) -> None:
        self.path = prepared(out) / PRIVATE_FOLDER
        self.lock = FileLock(self.path / ".checkpoints.lock")
        self.files: dict[str, list[str]] = {}  # by the digest of their recipes
        for path in self.path.glob("*.checkpoint"):
            if found := re.match(r".*?-n\d+-[0-9a-f]{16}(?=-)", path.name):
                self.files.setdefault(found[0], []).append(path.stem)

    def has(self, job: Identity, runner: str) -> bool:
        """Whether there is a file of its recipe, made in that way."""
        own = re.escape(_file_stem(job, runner)) + r"(-[0-9a-f]{8})?(-to\d+)*"
        return any(re.fullmatch(own, each) for each in self.files.get(_recipe_stem(job), ()))

    def of(self, job: Identity, runner: str) -> "Checkpoint":
        """Counts from different runners differ by rounding, and are kept apart."""
        return Checkpoint(self, job, runner)


class Checkpoint:
    """One job's file."""

    def __init__(self, folder: Checkpoints, job: Identity, runner: str) -> None:
        self._job, self._runner = job, runner + "-fused" * job.is_fused
        self._of_recipe = folder.files.get(_recipe_stem(job), [])
        self._identity = {**vars(job.recipe), "revision": job.revision, "backend": self._runner}
        if job.evidence:
            self._identity |= {"fused": job.is_fused, "python": PYTHON, "evidence": job.evidence}
        self.path = folder.path / f"{_file_stem(job, runner)}.checkpoint"
        self._lock, self._most = folder.lock, float("inf")
        # Where a run goes if another version of the code takes its file while it runs.
        version = sha256(job.revision.encode()).hexdigest()[:8]
        self._refuge = self.path.with_stem(f"{self.path.stem}-{version}")
        if self._refuge.stem in self._of_recipe:
            self.path = self._refuge

    def would_resume(self, most: int) -> bool:
        """Whether `load` would find counts. It changes nothing, and says nothing."""
        _, stored = self._stored(most)
        return bool(stored and stored.identity == self._identity and stored.progress.done)

    def of_another(self, most: int) -> Contents | None:
        """What `load` would set aside, because its identity differs."""
        _, stored = self._stored(most)
        return stored if stored and stored.identity != self._identity else None

    def take_over(self, stored: Contents, progress: Progress, most: int) -> None:
        """Puts that progress in place of what `of_another` gave, unless the file has changed."""
        with self._locked():
            path, now = self._stored(most)
            if now and (now.identity, now.progress.done) == (stored.identity, progress.done):
                write_atomically(path, encode(self._identity, progress))

    def load(self, most: int) -> Progress:
        """What is saved, if it goes no further than `most` replicates."""
        self._most, longest = most, self.path
        self.path, stored = self._stored(most)
        if stored and stored.identity == self._identity:
            return stored.progress
        if self.path.exists():
            return self._read()
        if self.path == longest and self._of_recipe:
            other = self.path.with_stem(self._of_recipe[0])
            log.warning(
                "%s is not from %s, so %s starts afresh", other, self._runner, self._job.recipe
            )
        return Progress()

    def _stored(self, most: int) -> tuple[Path, Contents | None]:
        """A longer run's file is left as it is, and a shorter run has one of its own."""
        for path in (self.path, self._shorter(most)):
            try:
                if (stored := decode(path.read_bytes())).progress.done <= most:
                    return path, stored
            except (OSError, ValueError):
                break
        return path, None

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
        differing = [k for k, ours in self._identity.items() if contents.identity.get(k) != ours]
        if names := dict.fromkeys(k if k in _SAID_BY_NAME else _REVISION for k in differing):
            raise ValueError(f"it was made with another {' and '.join(names)}")
        return contents

    def _read(self) -> Progress:
        """Sets aside a file that cannot be used."""
        with self._locked():
            try:
                return self._peek(self.path).progress
            except ValueError as fault:
                aside = self.path.replace(unused(self.path.with_suffix(".rejected")))
                warn(f"checkpoint {self.path} is not used: {fault}. It is renamed {aside.name}")
                return Progress()


def _recipe_stem(job: Identity) -> str:
    digest = sha256(json.dumps(vars(job.recipe), sort_keys=True).encode()).hexdigest()[:16]
    return f"{job.recipe.name}-n{job.n}-{digest}"


def _file_stem(job: Identity, runner: str) -> str:
    return f"{_recipe_stem(job)}-{runner}" + "-fused" * job.is_fused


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
