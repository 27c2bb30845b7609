"""A finished grid is read back with no pilots, unless what decides its rows has changed."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import generate, require_compiler

from quantab import QuantabWarning
from quantab.engine import placing

JOB = {"name": "mine", "null": stats.norm(), "n": 3, "k": range(10), "replicates": 2000}


@pytest.fixture(autouse=True)
def pilots(monkeypatch):
    require_compiler()
    np.savetxt("shifts", np.zeros(11))
    settings, fused_job = [], placing.fused_job

    def noting(backend, task):
        settings.append(task.recipe.setting["k"])
        return fused_job(backend, task)

    monkeypatch.setattr(placing, "fused_job", noting)
    return settings


def statistics(x, k):
    shift = float(Path("shifts").read_text().split()[k])
    return {"sum": x.sum(axis=1) + shift, "count": (x > k / 10).sum(axis=1)}


def test_only_the_new_settings_are_piloted(pilots):
    made = generate(statistics, out="out", **JOB)
    pilots.clear()
    assert generate(statistics, out="out", **JOB).equals(made) and not pilots
    wider = generate(statistics, out="out", **JOB | {"k": range(11)})
    assert pilots == [10] and wider.equals(generate(statistics, **JOB | {"k": range(11)}))


@pytest.mark.parametrize("change", [{"seed": 2}, {"replicates": 3000}, {"fused": False}], ids=str)
def test_other_options_give_other_rows(change):
    generate(statistics, out="out", **JOB)
    assert generate(statistics, out="out", **JOB | change).equals(
        generate(statistics, **JOB | change)
    )


def test_a_change_that_only_one_setting_shows_is_seen(pilots):
    generate(statistics, out="out", **JOB)
    np.savetxt("shifts", np.arange(11) == 7)
    pilots.clear()
    with pytest.warns(QuantabWarning, match="another revision"):
        rows = generate(statistics, out="out", **JOB)
    assert pilots == [7] and rows.equals(generate(statistics, **JOB))
