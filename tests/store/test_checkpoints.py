"""A run carries on only from counts that it would have made itself."""

from pathlib import Path

import pytest
from support import INSTRUCTION_SETS, generate, require

from quantab import QuantabWarning
from quantab.store.checkpoints import Checkpoints, Identity, Progress, Recipe

JOB = {"statistic": "robust_tb", "n": 6, "method": "plain", "replicates": 20_000}


def saved():
    return {path: path.read_bytes() for path in Path("out/.quantab").glob("*.checkpoint")}


@pytest.mark.parametrize(
    "change",
    [
        {"backend": "numpy"},
        {"seed": 2},
        {"n": 7},
        {"pairs": "inclusive"},
        {"method": "conditional"},
    ],
    ids=str,
)
def test_another_job_neither_reads_nor_replaces_a_checkpoint(change):
    if "backend" in change:
        require(INSTRUCTION_SETS, "the native back end")
    generate(**JOB, out="out")
    first, other = saved(), JOB | change | {"replicates": 30_000}
    assert generate(**other, out="out", force=True).equals(generate(**other))
    assert len(saved()) == 2 and first.items() < saved().items()


def opened(revision="kernels"):
    recipe = Recipe("student_t", {"n": 5}, "plain", 1)
    return Checkpoints(Path("out")).of(Identity(recipe=recipe, n=5, revision=revision), "numpy")


@pytest.mark.parametrize("most", [2000, 10**6])
def test_an_overlapping_run_never_replaces_more_with_less(most):
    long, short = opened(), opened()
    long.load(10**6), short.load(most)
    long.save(Progress(done=10**6))
    short.save(Progress(done=2000))
    assert opened().load(10**6).done == 10**6
    assert opened().load(2000).done == (2000 if most == 2000 else 0)


def test_overlapping_versions_each_keep_their_counts():
    one, other = opened("one"), opened("other")
    one.load(9000), other.load(9000)
    one.save(Progress(done=9000))
    other.save(Progress(done=2000))
    assert [opened(each).load(9000).done for each in ("one", "other")] == [9000, 2000]


def test_a_rejected_checkpoint_does_not_replace_an_earlier_one():
    opened("one").save(Progress(done=9000))
    for revision in ("two", "three"):
        checkpoint = opened(revision)
        with pytest.warns(QuantabWarning, match="another revision"):
            checkpoint.load(9000)
        checkpoint.save(Progress(done=1000))
    assert len(list(Path("out/.quantab").glob("*.rejected"))) == 2


def test_asking_whether_a_job_would_resume_changes_nothing():
    assert not opened().would_resume(9000)
    opened().save(Progress(done=5000))
    before = saved()
    assert opened().would_resume(9000)
    assert not opened().would_resume(2000) and not opened("other").would_resume(9000)
    assert saved() == before
