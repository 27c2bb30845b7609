"""A notice neither imports tqdm nor takes its lock: Ctrl-C in either gives a traceback."""

import sys

from tqdm import tqdm


def test_a_notice_does_not_import_tqdm(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "tqdm")
    assert cli("show nonesuch").err.startswith("quantab: error:")
    assert "tqdm" not in sys.modules


def test_a_notice_does_not_take_the_lock_of_progress_bars(cli, monkeypatch):
    monkeypatch.setattr(tqdm, "get_lock", None)
    assert cli("show nonesuch").err.startswith("quantab: error:")
