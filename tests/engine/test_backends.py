from types import SimpleNamespace

from quantab.engine import backends


def test_threads_are_not_ignored_in_silence_on_a_gpu(monkeypatch, caplog):
    monkeypatch.setattr(backends, "cuda_backends", lambda _: [SimpleNamespace(on_device=True)])
    backends.open_backends("auto")
    assert "threads" not in caplog.text
    backends.open_backends("auto", threads=2)
    assert "threads does not apply to a GPU" in caplog.text


def test_a_choice_is_mentioned_once_and_only_when_it_can_be_heard(caplog):
    with caplog.at_level("WARNING", "quantab"):
        backends.open_backends("numpy", threads=3)
    with caplog.at_level("INFO", "quantab"):
        for threads in (3, 3, 5, 3):
            backends.open_backends("numpy", threads=threads)
    assert caplog.messages == ["using numpy on 3 threads", "using numpy on 5 threads"]
