"""robust-t with --group and --subject gives what the same pairs do in two columns."""

import json
from pathlib import Path

import pandas as pd
import pytest

LONG = (Path(__file__).parents[2] / "fixtures" / "files" / "long_pairs.csv").read_text()
PAIRED = "test robust-t d.csv --group time --subject subject"


@pytest.fixture
def run(cli):
    def with_text(text, options=""):
        Path("d.csv").write_text(text)
        return cli(f"{PAIRED} {options}")

    return with_text


def in_two_columns(cli, without=()):
    wide = pd.read_csv("d.csv").dropna().pivot(index="subject", columns="time", values="score")
    wide.drop(list(without)).to_csv("wide.csv")
    return json.loads(cli("test robust-t wide.csv --column post --paired pre --json").out)


def test_rows_are_paired_by_subject_and_not_by_order(run, cli):
    done = run(LONG, "--json")
    found, expected = json.loads(done.out), in_two_columns(cli)
    assert found["estimate"] == pytest.approx(1.62) and not done.err
    assert found["pvalue"] == expected["pvalue"] == pytest.approx(1.1e-5, rel=0.05)
    assert found["difference"] == {"of": "post", "less": "pre", "subject": "subject"}


def test_the_first_group_in_the_file_is_taken_from_the_second(run):
    header, *rows = LONG.splitlines()
    out = run("\n".join([header, *rows[::-1]])).out
    assert "pre less post, paired by subject" in out and "-1.62" in out
    assert "centre of score in pre - score in post" in out


@pytest.mark.parametrize(
    ("row", "told"),
    [("", "1 unpaired value"), ("s3,post,NA\n", "1 missing cell"), (",post,9\n", "1 unlabelled")],
)
def test_half_a_pair_is_left_out_with_a_warning(run, cli, row, told):
    text = LONG.replace("s3,post,18.87\n", row)
    done = run(text)
    assert told in done.out and "no partner: subject 's3'" in done.err
    found = json.loads(run(text, "--json").out)
    assert (found["n"], found["pvalue"]) == (9, in_two_columns(cli, ["s3"])["pvalue"])


def test_where_chooses_two_times_of_three(run):
    text = LONG + "s0,later,3\n"
    assert "--where time=" in run(text).err
    assert "1.62" in run(text, "--where time=pre,post").out


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (LONG + "s4,pre,3\n", "", "subject 's4': more than one value of score in the group 'pre'"),
        (LONG.replace(",post", "x,post"), "", "no subject has a value of score in both groups"),
        (LONG, "--paired score", "not both"),
        (LONG, "--subject time", "given twice"),
    ],
)
def test_errors_name_the_cause(run, text, options, cause):
    done = run(text, options)
    assert done.status == 2 and cause in done.err


def test_each_option_needs_the_other(cli):
    assert "--group needs --subject" in cli("test robust-t d.csv --group g").err
    assert "--subject needs --group" in cli("test robust-t d.csv --subject s").err
