import os
import threading
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quantab
from quantab.engine import unfused
from quantab.engine.processes import in_processes


def table(function, out, **options):
    options = {"n": 5, "replicates": 2000, "vectorized": False, "fused": False} | options
    return quantab.generate(function, name="s", null=stats.norm(), out=out, **options)


def test_a_function_of_one_sample_is_called_little_more_than_once_a_replicate(tmp_path):
    calls = []

    def counted(x):
        calls.append(1)
        return np.ptp(x)

    table(counted, tmp_path, threads=1)
    assert 2000 <= len(calls) <= 2400


def test_other_processes_give_the_same_table(tmp_path, monkeypatch):
    def spread(x):
        (tmp_path / f"process {os.getpid()}").touch()
        return np.ptp(x)

    alone = table(spread, tmp_path / "one", threads=1)
    for name in ("_SLOW_REPLICATE", "_SLOW_VALUE", "_LONG_RUN"):
        monkeypatch.setattr(unfused, name, 0)
    pd.testing.assert_frame_equal(table(spread, tmp_path / "two", threads=2), alone)
    assert len(list(tmp_path.glob("process *"))) > 1


def test_warnings_and_errors_come_back_and_what_cannot_be_sent_runs_here():
    with pytest.warns(UserWarning, match="afar"):
        assert in_processes(2, [os.getpid, partial(warnings.warn, "afar")])[0] != os.getpid()
    with pytest.raises(ZeroDivisionError):
        in_processes(2, [lambda: 1 / 0])
    lock = threading.Lock()
    assert in_processes(2, [lambda: lock and os.getpid()]) == [os.getpid()]
