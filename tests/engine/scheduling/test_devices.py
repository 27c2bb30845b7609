"""Real threads, with the CPU standing in for devices. Events set the order, not the clock."""

import threading
from types import SimpleNamespace

import pytest
from scipy import stats
from support import generate, require_compiler

from cpu_fallback.backend import NumpyBackend
from cpu_fallback.native import NativeBackend
from gpu_sim.cuda.source import source
from quantab import QuantabError
from quantab.engine import jobs, machine
from quantab.engine.fused import trust
from quantab.engine.scheduling import pools, worker
from quantab.store import checkpoints

PATIENCE = 30


class Card(NumpyBackend):
    on_device, wave = True, 1


def on(monkeypatch, *backends):
    monkeypatch.setattr(machine, "open_backends", lambda *arguments: list(backends))


@pytest.mark.parametrize("goal", [{"replicates": 90_000}, {"std_error": 0.004}])
def test_a_run_ends_with_the_same_table_while_a_device_is_stuck(goal, monkeypatch):
    released, returned = threading.Event(), threading.Event()

    class Stuck(Card):
        def count(self, *arguments):
            released.wait(PATIENCE)
            returned.set()
            return super().count(*arguments)

    on(monkeypatch, NumpyBackend())
    expected = generate("student_t", n=[4, 5], **goal)
    on(monkeypatch, Stuck(), Card())
    try:
        assert generate("student_t", n=[4, 5], **goal).equals(expected)
        assert not returned.is_set()
    finally:
        released.set()


def test_a_lone_task_such_as_powers_does_not_wait_for_a_stuck_device():
    released, stuck, healthy = threading.Event(), NumpyBackend(), NumpyBackend()

    def task(backend):
        if backend is stuck:
            released.wait(PATIENCE)
        return backend

    with pools.local_pool([stuck, healthy]) as pool:
        found = pool.submit(task)()
        released.set()
    assert found is healthy


def test_kernels_compile_at_the_same_time(monkeypatch):
    together, compiled, locks = threading.Barrier(3), [], {}

    class Compiling(Card):
        def prepare(self, kernel):
            with locks.setdefault(text := source(kernel), threading.Lock()):
                if text not in compiled:
                    together.wait(PATIENCE)
                    compiled.append(text)

    on(monkeypatch, Compiling())
    generate("student_t", n=range(4, 25), replicates=1000)
    assert len(compiled) == 3  # neighbouring sizes share a text


def test_counting_goes_on_during_quantiles_and_checkpoints(monkeypatch):
    last_counted, rows, save = threading.Event(), jobs.Job.answers, checkpoints.Checkpoint.save
    savers = set()

    class Watched(NumpyBackend):
        def count(self, kernel, *arguments):
            if kernel.n == 30:
                last_counted.set()
            return super().count(kernel, *arguments)

    def slow_rows(*arguments):
        assert last_counted.wait(PATIENCE)
        return rows(*arguments)

    def watched_save(*arguments):
        savers.add(threading.current_thread())
        save(*arguments)

    on(monkeypatch, Watched())
    monkeypatch.setattr(jobs.Job, "answers", slow_rows)
    monkeypatch.setattr(checkpoints.Checkpoint, "save", watched_save)
    generate("student_t", n=range(4, 31), replicates=1000, out="out")
    assert savers and threading.current_thread() not in savers


def dask_worker(plugin_module):
    return SimpleNamespace(plugins={"one": type("Plugin", (), {"__module__": plugin_module})()})


@pytest.fixture
def cards(monkeypatch):
    """Those of a worker's machine. None stands for one that cannot be used."""
    cards = [Card(), Card(), Card()]

    def open_backends(name, devices=None):
        if name not in ("auto", "cuda"):
            return [NumpyBackend()]
        if usable := [cards[each] for each in devices or range(3) if cards[each]]:
            return usable
        raise QuantabError("GPU 0 is busy")

    monkeypatch.setattr(worker, "open_backends", open_backends)
    monkeypatch.setattr(worker, "one_blas_thread", lambda: None)
    monkeypatch.setattr(worker, "_open", worker._open.__wrapped__)
    return cards


def test_a_dask_cuda_worker_takes_its_own_card_and_a_plain_one_takes_all(cards):
    assert worker.kind("auto", dask_worker("dask_cuda.plugins")).devices == 1
    assert worker.kind("auto", dask_worker("distributed.shuffle")).devices == 3
    assert worker.kind("numpy", dask_worker("dask_cuda.plugins")).devices == 0


def test_a_dask_cuda_worker_never_takes_a_neighbours_card(cards, caplog):
    cards[0] = None
    assert worker.kind("auto", dask_worker("dask_cuda.plugins")).devices == 0
    assert "GPU 0 is busy" in caplog.text
    with pytest.raises(QuantabError, match="busy"):
        worker.kind("cuda", dask_worker("dask_cuda.plugins"))


class NativeCard(NativeBackend):
    on_device = True


def test_pilots_run_together_and_counting_waits_for_none_but_its_own(monkeypatch):
    require_compiler()
    together, counting = threading.Barrier(3), threading.Event()

    class Watched(NativeCard):
        def values(self, kernel, seed, start, stop):
            if stop == trust.PILOT:
                together.wait(PATIENCE)
                assert kernel.n == 4 or counting.wait(PATIENCE)
            return super().values(kernel, seed, start, stop)

        def count(self, kernel, seed, start, stop):
            if stop == 1000:
                counting.set()
            return super().count(kernel, seed, start, stop)

    on(monkeypatch, Watched())
    job = {"name": "mine", "null": stats.norm(), "fused": True, "replicates": 1000}
    assert set(generate(lambda x: x.sum(axis=1), n=[4, 5, 6], **job).n) == {4, 5, 6}


def test_the_pilot_of_control_variates_runs_on_the_card(monkeypatch):
    class Cuda(Card):
        name = "cuda"

    monkeypatch.setattr(jobs, "cpu_backends", None)
    on(monkeypatch, Cuda())
    assert generate("robust_tb", n=5, replicates=1000)["control_variates"].all()
