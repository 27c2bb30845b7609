"""Each reducer against plain arithmetic, and each kernel's twin against it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from support import INSTRUCTION_SETS, require_compiler

from cpu_fallback.native import NativeBackend
from gpu_sim.cuda.launcher import cuda_backends
from gpu_sim.kernel import COPIES
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from quantab.engine.goal import Goal
from quantab.engine.jobs import Job
from quantab.engine.machine import Machine
from quantab.engine.progress_bar import ProgressBar
from quantab.engine.reducers.base import Pilot, Reducer, as_json, folded, from_json, read, reduced
from quantab.engine.reducers.beyond import Beyond, count_above, count_below
from quantab.engine.reducers.histograms import Atoms, histogram_for, histogram_of
from quantab.engine.reducers.sums import Sums
from quantab.engine.tasks import Question, Task
from quantab.model.statistic import UserStatistic
from quantab.quantiles.counts import Counts
from quantab.store.checkpoints import Checkpoints, Recipe

ANY_VALUES = arrays(float, st.integers(2, 40), elements=st.floats(width=32))
FIRST, SIZE = 2**32 - 1000, 2101


def fold(reducer, *parts):
    counts = Counts.joined(each for part in parts for each in folded([[reducer]], 0, part))
    return reduced([[reducer]], 0, counts, sum(map(len, parts)))


@given(ANY_VALUES, st.lists(st.floats(allow_nan=False), min_size=1, max_size=4))
def test_beyond_counts_as_comparisons_do(values, thresholds):
    thresholds += values[np.isfinite(values)][:2].tolist()
    found = fold(Beyond.of(thresholds, thresholds), values)
    for each in thresholds:
        assert count_above(found, each) == (values > each).sum()
        assert count_below(found, each) == (values < each).sum()


@given(st.integers(-100, 100), st.integers(0, 120), st.integers(1, 299))
def test_sums_clip_nothing_and_add_whatever_the_parts(scale, outlier, cut):
    values = (5 + np.random.default_rng(cut).normal(size=300)) * 10.0**scale
    sums = Sums.around(Pilot(values))
    values[0] *= 2.0**outlier
    whole, parted = (fold(sums, *each).parts[0][1] for each in ([values], np.split(values, [cut])))
    assert sums.moments(whole, 300) == sums.moments(parted, 300)
    assert sums.moments(whole, 300) == pytest.approx((values.mean(), values.var(ddof=1)), 1e-4, 0)


def test_whole_numbers_are_summed_exactly():
    values = np.random.default_rng(1).poisson(30, 5000).astype(float)
    sums = Sums.around(Pilot(values[:100]))
    assert sums.moments(sums.fold(values), 5000) == pytest.approx(
        (values.mean(), values.var(ddof=1)), 1e-13
    )


def statistics(x):
    return {
        "continuous": x.sum(axis=1),
        "lattice": (x > 0).sum(axis=1) / 3,
        "partly": np.clip(x[:, 0], -0.3, 1),
        "heavy": (x[:, 0] / x[:, 1]) ** 3,
    }


def assert_folds_as_numpy_does(backend):
    kernel = compiled_kernel([statistics], [5], Normal())
    found = backend.values(kernel, 7, FIRST, FIRST + SIZE)
    exact = statistics(Normal().draw(7, FIRST + np.arange(SIZE), 5)).values()
    pilots = [Pilot(row[:500], many) for row, many in zip(exact, found, strict=True)]
    reducers = [
        [histogram_for(p), Sums.around(p), Beyond.of([-0.3, 1], [0, 2 / 3])] for p in pilots
    ]
    assert [isinstance(each[0], Atoms) for each in reducers] == [False, True, True, False]
    reducers = from_json(as_json(reducers))
    kernel = replace(
        kernel, reducers=reducers, trusted=np.array([[-2, 1e30], *[[-1e30, 1e30]] * 3])
    )
    listed = kernel.doubts_in(backend.count(kernel, 7, FIRST, FIRST + SIZE))
    assert sorted(listed.numbers) == list(FIRST + np.flatnonzero(found[0] < -2)) != []
    assert listed.values.tolist() == found[0, listed.numbers - FIRST].tolist()
    counts = Counts.joined(read(reducers, listed.words))
    for k, row in enumerate([found[0][found[0] >= -2], *found[1:]]):
        row = row.astype(float)
        ours = reduced(reducers, k, counts, len(row))
        theirs = reduced(reducers, k, Counts.joined(folded(reducers, k, row)), len(row))
        cells, same = histogram_of(ours), histogram_of(theirs)
        low, high = np.repeat([cells.low, cells.high], cells.counts, axis=1)
        slack = 1e-6 * (1 + np.abs(row := np.sort(row)))
        assert (low - slack <= row).all() and (row <= high + slack).all()
        assert k in (0, 3) or np.array_equal([cells.low, cells.high], [same.low, same.high])
        (sums, totals), ours = ours.parts[1], ours._replace(parts=ours.parts[2:])
        assert sums.moments(totals, len(row)) == pytest.approx((row.mean(), row.var(ddof=1)), 1e-4)
        assert [count_below(ours, 1), count_above(ours, 2 / 3)] == [
            (row < 1).sum(),
            (row > 2 / 3).sum(),
        ]


@pytest.mark.parametrize("variant", INSTRUCTION_SETS)
def test_the_cpus_lanes_fold_as_numpy_does(variant):
    require_compiler()
    assert_folds_as_numpy_does(NativeBackend(variant))


def test_a_cards_threads_fold_as_numpy_does(two_cards):
    assert_folds_as_numpy_does(cuda_backends([0])[0])


@dataclass(frozen=True, eq=False)
class Near(Reducer):
    """The trial of the design: a reducer that the engine has never heard of."""

    centre: float
    reach: float
    struct, words = "Near", COPIES
    source = """
        struct Near {
          template <class Counters>
          static DEVICE void fold(Real value, const float* given, int, Counters& counters) {
            counters.add(Int{}, tally(Int{}, below(magnitude(value - given[0]), splat(given[1]))));
          }
        };"""

    def fold(self, values):
        return self.read(np.abs(values - self.centre) < self.reach)

    def read(self, words):
        return Counts.from_dense(np.array([words.sum()]))


class ShareNearZero(Question):
    def pilot_size(self, is_fused):
        return 256

    def check(self, output, pilot):
        pass

    def reducers(self, output, pilot):
        return [Near(0, 1)]

    def answer(self, output, found, why_no_value):
        return found.parts[0][1].total / found.replicates


def share_near_zero(replicates, out=None, **machine):
    model = UserStatistic(lambda x: x[:, 0], "first", stats.norm(), {"n": 2}).at({"n": 2})
    task = Task(model, ShareNearZero(), Recipe("near", {}, "plain", 1), Goal(replicates))
    with Machine(**machine).engine(out and Checkpoints(Path(out)), ProgressBar(False)) as engine:
        (finished,) = engine.run(engine.placing(True).jobs([task]))
    return finished.answers["first"]


def test_a_new_reducer_has_checkpoints(monkeypatch):
    require_compiler()
    expected, p = share_near_zero(10**6, backend="native"), 2 * stats.norm.cdf(1) - 1
    assert abs(expected - p) < 4 * np.sqrt(p * (1 - p) / 10**6)
    share_near_zero(600_000, "out", backend="native")
    spans, count = [], Job.count
    monkeypatch.setattr(Job, "count", lambda *a: spans.append(a[3] - a[2]) or count(*a))
    assert share_near_zero(10**6, "out", backend="native") == expected and sum(spans) == 400_000


def test_a_new_reducer_has_several_gpus(two_cards):
    found = share_near_zero(400_000, backend="cuda")
    assert found == pytest.approx(share_near_zero(400_000, backend="native"), abs=1e-5)
    assert len({each.card for each in two_cards.launches}) == 2


def test_a_new_reducer_has_dask(client):
    require_compiler()
    found = share_near_zero(10**5, backend="native", scheduler=client)
    assert found == share_near_zero(10**5, backend="native")
