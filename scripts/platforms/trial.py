"""Uses the installed quantab as a user would, and writes its answers to a JSON file.

python scripts/platforms/trial.py ANSWERS.json

It needs nothing else of the checkout. Its folder has an awkward name, and its console is not UTF-8.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

QUANTAB = [sys.executable, "-m", "quantab"]
STATISTIC = """\
import numpy as np

def étendue(x):  # «the range, over the MAD»
    deviations = np.abs(x - np.median(x, axis=1, keepdims=True))
    return (x.max(axis=1) - x.min(axis=1)) / np.median(deviations, axis=1)
"""
LENGTHS = "Länge 長さ\r\n48,1\r\n53,7\r\n51,3\r\n58,3\r\n45,3\r\n51,1\r\n57,0\r\n50,2\r\n45,7\r\n"
QUIET: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LONG_RUN = "generate student_t --n 10 --backend native --threads 1 --replicates"


def quantab(line: str, *more: str) -> str:
    began = time.perf_counter()
    done = subprocess.run(
        [*QUANTAB, *line.split(), *more], capture_output=True, encoding="cp1252", errors="replace"
    )
    print(f"{time.perf_counter() - began:5.0f} s  quantab {line!a}", flush=True)
    if done.returncode or "Traceback" in done.stderr:
        sys.exit(ascii(done.stdout + done.stderr).replace("\\n", "\n"))
    return done.stdout


def upper_point(table: str) -> dict[str, Any]:
    rows = pq.read_table(f"{table}.parquet").to_pylist()
    (row,) = (row for row in rows if row["p"] == 0.95)
    return {key: row.get(key) for key in ("quantile", "std_error", "backend", "fused")}


def built_in_tables() -> dict[str, Any]:
    """By two runs at once in one folder, which must wait for each other's locks."""
    line = "generate {} --n 10 --replicates 1e5 --backend native --out built-in"
    with subprocess.Popen([*QUANTAB, *line.format("gumbel_ad").split()], **QUIET) as other:
        quantab(line.format("robust_tb"))
    if other.returncode:
        sys.exit("a second run in the same folder failed")
    return {name: upper_point(f"built-in/{name}") for name in ("robust_tb", "gumbel_ad")}


def replace_an_open_table() -> None:
    """Windows will not rename over an open file. Its reader lets go once the new one is ready."""
    line = "generate robust_tb --n 11 --replicates 1e4 --backend native --out built-in"
    reader = Path("built-in/robust_tb.parquet").open("rb")  # noqa: SIM115
    with subprocess.Popen([*QUANTAB, *line.split()], **QUIET) as run:
        while run.poll() is None and not any(Path("built-in").glob(".*.partial")):
            time.sleep(0.02)
        time.sleep(0.5)
        reader.close()
    if run.returncode or set(pq.read_table(reader.name)["n"].to_pylist()) != {10, 11}:
        sys.exit("a table that was open was not replaced")


def fused_table() -> dict[str, Any]:
    Path("mine.py").write_text(STATISTIC, encoding="utf-8")
    for name, null in (("first", "norm"), ("second", "expon")):  # two builds, to see their times
        quantab(f"generate mine.py:étendue --name {name} --null {null} --n 15 --fused --out mine")
    return upper_point("mine/first")


def kill_and_resume() -> None:
    """It is killed as soon as it has a checkpoint, and must then end as if it had not been."""
    with subprocess.Popen([*QUANTAB, *f"{LONG_RUN} 1e11 --out killed".split()], **QUIET) as run:
        while run.poll() is None and not any(Path("killed/.quantab").glob("*.checkpoint")):
            time.sleep(0.1)
        run.kill()
    (checkpoint,) = Path("killed/.quantab").glob("*.checkpoint")
    counts = checkpoint.read_bytes().split(b"\n", 2)[2]
    done = json.loads(pq.read_schema(pa.BufferReader(counts)).metadata[b"state"])["done"]
    for out in ("killed", "whole"):
        quantab(f"{LONG_RUN} {done + 100_000} --out {out}")
    was_rejected = any(checkpoint.parent.glob("*.rejected"))
    if was_rejected or len(list(checkpoint.parent.glob("*.checkpoint"))) > 1:
        sys.exit("the checkpoint was not resumed")
    if upper_point("killed/student_t") != upper_point("whole/student_t"):
        sys.exit("a resumed run differs from one that was not stopped")


def test_on_a_file() -> dict[str, Any]:
    Path("données.csv").write_bytes(LENGTHS.encode("utf-8-sig"))
    line = "test robust-t données.csv --mu 45 --decimal comma"
    if "Länge" not in quantab(line):
        sys.exit("the report does not name the column")
    found = json.loads(quantab(line, "--json"))
    return {key: found[key] for key in ("columns", "statistic", "pvalue")}


def main(answers: Path) -> None:
    with TemporaryDirectory(prefix="quantab é 表 ", ignore_cleanup_errors=True) as folder:
        os.environ.update(PYTHONIOENCODING="cp1252", QUANTAB_CACHE=str(Path(folder, "cache")))
        os.chdir(folder)
        found = {"test": test_on_a_file(), **built_in_tables(), "fused": fused_table()}
        replace_an_open_table()
        kill_and_resume()
        quantab("doctor")
        os.chdir(answers.parent)
    answers.write_text(json.dumps(found, indent=2))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
