"""Windows' own faults, by mocks."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import mixed_statistic

from cpu_fallback import native
from cpu_fallback.backend import NumpyBackend
from cpu_fallback.native import toolchain
from gpu_sim.kernel import BackendError
from quantab import QuantabError
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from quantab.statistics import CATALOGUE
from quantab.store import files
from quantab.store.folder import Folder


def hold_open(monkeypatch, attempts):
    """Windows will not replace a file while another program has it open."""
    replace, refusals = Path.replace, iter(range(attempts))

    def refusing(path, target):
        if next(refusals, None) is None:
            return replace(path, target)
        error = PermissionError(13, "Access is denied")
        error.winerror = 5
        raise error

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr("time.sleep", lambda seconds: None)


def test_a_write_waits_for_a_brief_reader(tmp_path, monkeypatch):
    hold_open(monkeypatch, 3)
    files.write_atomically(tmp_path / "table", b"new")
    assert (tmp_path / "table").read_bytes() == b"new"


def test_a_file_that_stays_open_is_named_and_kept(tmp_path, monkeypatch):
    (table := tmp_path / "table").write_bytes(b"old")
    hold_open(monkeypatch, 1000)
    with pytest.raises(QuantabError, match=r"table: .*close any program that has it open"):
        files.write_atomically(table, b"new")
    assert table.read_bytes() == b"old" and list(tmp_path.glob("*.partial")) == []


def test_a_folder_that_access_lists_deny_is_refused_at_once(tmp_path, monkeypatch):
    """os.access calls it writable, so tempfile takes each refusal for a clash of names."""
    attempts = []

    class Windows:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    def deny(*arguments, **_):
        attempts.append(arguments)
        assert len(attempts) < 100, "it keeps trying"
        raise PermissionError(13, "Permission denied")

    def open_file(*arguments, opener=None, **_):
        return opener(*arguments[:2]) if opener else deny()

    with monkeypatch.context() as patch:
        patch.setattr("tempfile._os", Windows())
        patch.setattr(os, "open", deny)
        patch.setattr(io, "open", open_file)
        with pytest.raises(QuantabError, match="cannot write to the folder"):
            Folder(tmp_path).check(CATALOGUE["student_t"], [{"n": 5}], "plain", 1000)
    assert len(attempts) == 1


@pytest.mark.parametrize(("named", "advice"), [("", "ziglang"), ('g++ "', "unset CXX")])
def test_advice_on_a_compiler(monkeypatch, named, advice):
    kernel = compiled_kernel([mixed_statistic], [5], Normal())
    monkeypatch.setenv("CXX", named)
    monkeypatch.setattr(toolchain, "_of_the_machine", lambda: None)
    monkeypatch.setattr(toolchain, "zig", lambda: None)
    monkeypatch.setattr(native, "_installed", lambda name: None)
    for attempt in (
        native.NativeBackend,
        lambda: NumpyBackend().values(kernel, 1, 0, 1),
    ):
        with pytest.raises(BackendError, match=advice):
            attempt()


def test_a_console_that_lacks_the_users_letters(tmp_path):
    (tmp_path / "a.csv").write_text("長さ\n4\n6\n5\n9\n7\n", encoding="utf-8")
    words = [sys.executable, "-m", "quantab", "test", "m", tmp_path / "a.csv"]
    done = subprocess.run(
        words, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert done.returncode == 0 and rb"centre of \u9577\u3055" in done.stdout
