import pytest

from scripts.make.floors import floors

PROJECT = {
    "dependencies": ["numpy>=1.26"],
    "optional-dependencies": {"gpu": ["cupy>=14.2,<15"], "docs": ["furo"]},
}


def test_each_floor_becomes_a_pin():
    assert floors(PROJECT, ["gpu"]) == ["numpy==1.26", "cupy==14.2,<15"]


def test_a_requirement_with_no_floor_is_refused():
    with pytest.raises(SystemExit, match="no oldest version of furo"):
        floors(PROJECT, ["docs"])
