import json
from pathlib import Path

import pytest

from quantab.cli import main

FILES = Path(__file__).parents[2] / "fixtures" / "files"


def test_several_columns_name_the_block(tmp_path, capsys):
    rows = [f"{b},{v},{t},{y}" for b in "pqr" for v in "uv" for t, y in (("c", 1), ("x", 2))]
    path = tmp_path / "plots.csv"
    path.write_text("\n".join(["b,v,t,y", *rows]))
    options = "--column y --block b --block v --treatment t --control c --json"
    main(["test", "block", str(path), *options.split()])
    found = json.loads(capsys.readouterr().out)
    assert found["blocks"] == 6
    assert found["pvalue"] == pytest.approx(2 / 2**6)


@pytest.mark.parametrize("chosen", ["", "--treatment Drug"])
def test_a_name_over_several_columns_holds_for_them_all(cli, chosen):
    line = f"test block {FILES}/replicate_columns.txt --wide --control Control --json {chosen}"
    asked, wide = cli(line), cli(f"{line} --as-is")
    options = "--column y --block day --treatment trt --control Control --json"
    long = cli(f"test block {FILES}/replicate_columns_long.csv {options}")
    assert json.loads(wide.out)["pvalue"] == json.loads(long.out)["pvalue"]
    assert json.loads(wide.out)["pvalue"] == pytest.approx(5756 / 20**4, rel=1e-12)  # by counting
    assert asked.status and "3 of Control, 3 of Drug" in asked.err


def test_a_name_in_the_middle_of_its_columns_is_refused(cli):
    text = (FILES / "replicate_columns.txt").read_text()
    Path("d.txt").write_text(text.replace("Control\t\t\tDrug\t\t", "\tControl\t\t\tDrug\t"))
    assert "over the first of its columns" in cli("test block d.txt --wide --control Control").err


def test_a_column_of_means_is_doubted_in_any_language(cli):
    Path("d.csv").write_text("c,t,keskiarvo\n1.2,3.4,2.3\n5.1,6.4,5.75\n2.2,2.8,2.5\n4,7,5.5\n")
    assert "is the mean of the other columns" in cli("test block d.csv --wide --control c").err
