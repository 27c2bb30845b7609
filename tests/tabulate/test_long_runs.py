import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from support import CPU, generate

from quantab import QuantabWarning
from quantab.engine.jobs import Job
from quantab.engine.scheduling import pacing
from quantab.store import checkpoints

JOB = {"n": 6, "out": "out"}
# The command line, slowed so that it cannot finish before the signal, and saving at each chunk.
SLOWLY = """
import signal, sys, time
from quantab.cli import main
from quantab.engine import jobs
from quantab.engine.scheduling import pacing
from quantab.engine.scheduling import scheduler
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
count = jobs.Job.count
jobs.Job.count = lambda *arguments: time.sleep(0.05) or count(*arguments)
pacing.Pace.size = lambda self, job: 1009
scheduler.SECONDS_BETWEEN_SAVES = 0
sys.exit(main())
"""


@pytest.fixture
def simulated(monkeypatch):
    """The spans of replicates that were simulated."""
    spans, count = [], Job.count

    def recording(job, backend, start, stop):
        spans.append(range(start, stop))
        return count(job, backend, start, stop)

    monkeypatch.setattr(Job, "count", recording)
    return spans


def saved():
    return list(Path("out/.quantab").glob("*.checkpoint"))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_killed_run_carries_on_to_the_same_table(stop, simulated):
    line = f"generate robust_ta --n 6 --replicates 3e6 --out out --threads 2 --backend {CPU}"
    with subprocess.Popen(
        [sys.executable, "-c", SLOWLY, *line.split()], stderr=subprocess.PIPE
    ) as run:
        while not saved():
            assert run.poll() is None
            time.sleep(0.02)
        run.send_signal(stop)
        said = run.stderr.read().decode()
    assert run.returncode == (-stop if stop == signal.SIGKILL else 128 + stop)
    assert "Traceback" not in said
    _, progress = checkpoints.decode(saved()[0].read_bytes())
    resumed = generate("robust_ta", replicates=3e6, **JOB)
    assert 0 < progress.done == min(span.start for span in simulated)
    assert resumed.equals(generate("robust_ta", n=6, replicates=3e6))


def test_an_interrupted_run_to_a_std_error_ends_where_an_unbroken_one_does(monkeypatch):
    job, count = {"n": 6, "std_error": 5e-4}, Job.count
    unbroken = generate("robust_tb", **job)

    def interrupted(job, backend, start, stop):
        if start > 400_000:
            raise KeyboardInterrupt
        return count(job, backend, start, stop)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Job, "count", interrupted)
        patch.setattr(pacing.Pace, "size", lambda self, job: 70_001)
        generate("robust_tb", out="out", **job)
    assert checkpoints.decode(saved()[0].read_bytes())[1].done > 400_000
    assert generate("robust_tb", out="out", **job).equals(unbroken)


@pytest.mark.parametrize("name", ["robust_tb", "gumbel"])
def test_more_replicates_add_only_the_new_ones(name, simulated):
    generate(name, replicates=50_000, **JOB)
    simulated.clear()
    extended = generate(name, replicates=80_000, **JOB)
    assert generate(name, replicates=80_000, **JOB).equals(extended)
    assert sum(map(len, simulated)) == 30_000
    assert saved()[0].stat().st_size < 100_000
    assert extended.equals(generate(name, n=6, replicates=80_000))


def test_fewer_replicates_leave_the_longer_checkpoint(simulated):
    longer = generate("student_t", replicates=9000, **JOB)
    shorter = generate("student_t", replicates=2000, force=True, **JOB)
    assert generate("student_t", replicates=9000, **JOB).equals(longer)
    assert sum(map(len, simulated)) == 11_000
    assert shorter.equals(generate("student_t", n=6, replicates=2000))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:-1], "damaged"),
        (lambda data: data[:200] + bytes([data[200] ^ 1]) + data[201:], "damaged"),
        (lambda data: b"", "damaged"),
        (
            lambda data: data.replace(b"checkpoint 2", b"checkpoint 3"),
            "format version, 3, is newer",
        ),
    ],
)
def test_a_damaged_checkpoint_is_named_and_never_merged(spoil, cause, simulated):
    expected = generate("student_t", replicates=5000, **JOB)
    (path,) = saved()
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.warns(QuantabWarning, match=f"{path.name}.*{cause}"):
        assert generate("student_t", replicates=5000, **JOB).equals(expected)
    assert sum(map(len, simulated)) == 10_000


def test_counts_of_another_seed_or_revision_are_never_merged(simulated, monkeypatch):
    generate("student_t", replicates=5000, seed=2, **JOB)
    (other,) = saved()
    expected = generate("student_t", replicates=5000, **JOB)
    (ours,) = set(saved()) - {other}
    other.replace(ours)
    with pytest.warns(QuantabWarning, match="another seed"):
        assert generate("student_t", replicates=5000, **JOB).equals(expected)
    monkeypatch.setattr("quantab.tabulate.built_in.REVISION", 0)
    with pytest.warns(QuantabWarning, match="another revision"):
        generate("student_t", replicates=5000, **JOB)
    assert sum(map(len, simulated)) == 20_000


def test_two_runs_in_one_folder_lose_no_rows():
    writer = (
        "import sys, quantab\nprint(flush=True); input()\n"
        "for n in range(int(sys.argv[1]), 44, 2):\n"
        f"    quantab.generate('student_t', n=n, replicates=1000, backend='{CPU}', progress=False)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    runs = [subprocess.Popen([sys.executable, "-c", writer, n], bufsize=0, **pipes) for n in "45"]
    for run in runs:
        run.stdout.readline()
    for run in runs:  # both start at once
        run.stdin.write(b"\n")
    for run in runs:
        run.communicate()
        assert run.returncode == 0
    expected = generate("student_t", n=range(4, 44), replicates=1000)
    pd.testing.assert_frame_equal(pd.read_parquet("quantab-tables")[list(expected)], expected)
