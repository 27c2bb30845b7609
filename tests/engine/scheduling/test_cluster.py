"""A real scheduler and worker processes, on 127.0.0.1 alone and with no dashboards."""

import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from scipy import stats
from support import CPU, generate
from threadpoolctl import threadpool_limits

import quantab
from quantab import QuantabError
from quantab.engine.scheduling import cluster, pacing

LOCAL = "127.0.0.1"


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """Yields a client, and the two workers' processes."""
    with ExitStack() as stack:
        options = {"host": LOCAL, "dashboard_address": f"{LOCAL}:0", "protocol": "tcp://"}
        options["scheduler_kwargs"] = {"dashboard": False}
        hub = stack.enter_context(LocalCluster(n_workers=0, **options))
        client = stack.enter_context(Client(hub, set_as_default=False))
        line = (
            f"{hub.scheduler_address} --host {LOCAL} --nthreads 1 --no-nanny --no-dashboard "
            f"--dashboard-address {LOCAL}:0"
        )
        command = [sys.executable, "-m", "dask", "worker", *line.split()]
        folder = tmp_path_factory.mktemp("workers")
        workers = [stack.enter_context(subprocess.Popen(command, cwd=folder)) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.kill)
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def check_a_file_that_workers_lack(client, cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("next_door.py").write_text("def positive(x):\n    return x > 0\n")
    Path("mine.py").write_text(
        "import next_door\ndef signs(x):\n    return next_door.positive(x).sum(axis=1)\n"
        "def broken(x):\n    return x.mean(axis=5)\n"
    )
    options = f"--null norm --n 6 --replicates 1e4 --backend {CPU}"
    for flag in ("--fused", "--no-fused"):
        line = f"generate mine.py:signs {options} {flag} --out"
        assert cli(line, f"here{flag}").status == 0
        assert cli(line, f"there{flag}", "--scheduler", client.scheduler.address).status == 0
        here, there = (quantab.load_table("signs", each + flag) for each in ("here", "there"))
        assert here.equals(there)
    done = cli(f"generate mine.py:broken {options} --scheduler", client.scheduler.address)
    assert "mine.py, line 5: AxisError" in done.err


def test_a_cluster_gives_the_local_table(dask, cli, monkeypatch):
    """One test, so that the cluster starts once, however the tests are shared out."""
    client, workers = dask
    check_a_file_that_workers_lack(client, cli, monkeypatch)
    job = {"n": [5, 9], "replicates": 300_000}
    local = generate("robust_tb", **job)
    line = f"generate robust_tb --n 5,9 --replicates 3e5 --backend {CPU} --scheduler"
    with threadpool_limits(2):  # as a user's BLAS has, and which would round in another order
        assert cli(line, client.scheduler.address).status == 0
    assert quantab.load_table("robust_tb", tables="quantab-tables").equals(local)

    def ends(x, y, c):
        return {"most": x.max(axis=1) + c, "least": y.min(axis=1)}

    own = {"name": "ends", "null": [stats.gamma, stats.norm()], "n": 5, "a": [1, 2], "c": [0.5, 2]}
    tables = [generate(ends, scheduler=where, replicates=5e4, **own) for where in (client, None)]
    assert tables[0].equals(tables[1])

    with monkeypatch.context() as patch, pytest.raises(QuantabError, match="client has 99"):
        patch.setattr(cluster, "_VERSION", "99")
        generate("robust_tb", scheduler=client, **job)

    sent, start = [], cluster._ClusterPool.start

    def killing_a_worker(self, slot, task):
        sent.append(slot.worker)
        if len(sent) == 10:
            workers[0].kill()
        return start(self, slot, task)

    monkeypatch.setattr(cluster._ClusterPool, "start", killing_a_worker)
    monkeypatch.setattr(pacing.Pace, "size", lambda self, job: 10_000)
    assert generate("robust_tb", scheduler=client, **job).equals(local)
    assert len(sent) >= 60 and len(set(sent)) == 2
    assert len(client.nthreads()) == 1

    workers[1].kill()
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 1)
    deadline = time.monotonic() + 60
    while client.nthreads():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    with pytest.raises(QuantabError, match="no worker"):
        generate("robust_tb", scheduler=client, **job)


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind((LOCAL, 0))  # held but not listening, so nothing else can answer
        done = cli(f"generate student_t --scheduler tcp://{LOCAL}:{ours.getsockname()[1]}")
    assert done.status == 2 and "no Dask scheduler at" in done.err
