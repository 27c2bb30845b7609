"""Python's callers, like the command, convolve long laws on one thread."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from quantab.statistics.exact.rank_sums import Law


def test_a_long_convolution_has_one_thread(monkeypatch):
    convolve, threads = np.convolve, set()

    def watched(first, second):
        threads.update(library["num_threads"] for library in threadpool_info())
        return convolve(first, second)

    monkeypatch.setattr(np, "convolve", watched)
    law = Law(0, np.full(5000, 1 / 5000))
    with threadpool_limits(2):
        if all(library["num_threads"] == 1 for library in threadpool_info()):
            pytest.skip("this BLAS has no threads to limit")
        law + law
    assert threads == {1}
