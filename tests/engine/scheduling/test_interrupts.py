import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import quantab
from quantab.engine.scheduling import scheduler


def test_ctrl_c_never_leaves_the_checkpoints_locked(tmp_path, monkeypatch):
    """Saving on the way out would then wait for ever."""
    was_locked = []

    def interrupt(frame, event, function):
        if event == "c_return" and frame.f_code.co_name == "_open_jobs":
            owner = frame.f_locals["self"]
            if (
                getattr(function, "__self__", None) is owner._files
                and function.__name__ != "release"
                and owner._active
            ):
                raise KeyboardInterrupt

    def run():
        sys.setprofile(interrupt)
        quantab.generate("student_t", n=[5, 6], backend="numpy", out=tmp_path, progress=False)

    monkeypatch.setattr(
        scheduler.Scheduler, "_save", lambda self, _: was_locked.append(self._files.locked())
    )
    with ThreadPoolExecutor(1) as thread, pytest.raises(KeyboardInterrupt):
        thread.submit(run).result()
    assert was_locked == [False]
