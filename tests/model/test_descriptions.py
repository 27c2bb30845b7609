"""A table may be published, so it holds nothing of the user's but names and digests."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats
from support import generate

PAY = 52_341.75 + np.arange(4)
SECRETS = ("52341", "5.2341", "private", "confidential")
JOB = {"name": "mine", "n": 4, "replicates": 1000, "out": "out"}


def spread(x):
    return x.std(axis=1)  # confidential


def draw(rng, shape, data=PAY):
    return rng.normal(data.mean(), 1, shape)  # confidential


@dataclass
class FromFile:
    path: str

    def __call__(self, rng, shape):
        return rng.normal(size=shape)


def stored():
    return str(pq.read_schema("out/mine.parquet").metadata)


@pytest.mark.parametrize("statistic", [spread, "student_t"])
@pytest.mark.parametrize(
    "null",
    [partial(draw, data=PAY), draw, FromFile("/private/pay.csv"), stats.norm(PAY)],
    ids=["partial", "function", "dataclass", "array"],
)
def test_no_data_path_or_source_is_stored(statistic, null):
    generate(statistic, null=null, fused=False, **JOB)
    about = stored().partition("quantab.probe")[0]  # the statistic's own values follow
    assert "fingerprint" in about and not any(each in about for each in SECRETS)


def test_the_command_stores_no_folder_and_no_array(cli):
    Path("private").mkdir()
    Path("private/f.py").write_text("def f(x):\n    return x.std(axis=(1, 2))  # confidential")
    null = "--null multivariate_normal([52341,0]) --no-fused"
    assert not cli(
        f"generate private/f.py:f {null} --n 4 --name mine --replicates 1e3 --out out"
    ).status
    assert "f.py:f" in stored() and not any(each in stored() for each in SECRETS[::2])
    assert "confidential" not in stored()


def test_the_source_is_stored_on_request():
    generate(spread, null=stats.norm(), keep_source=True, fused=False, **JOB)
    assert "# confidential" in stored()


def test_a_function_may_have_an_index_of_that_name():
    def scaled(x, keep_source):
        return keep_source * x[:, 0]

    rows = generate(scaled, null=stats.norm(), keep_source=[1, 2], fused=False, **JOB)
    assert set(rows["keep_source"]) == {1, 2} and "def scaled" not in stored()
