"""An output format is one file."""

import subprocess
import sys

WITH_ONE_MORE_FILE = """
from quantab.cli import main
from quantab.reports import formats

formats.__path__.append(".")  # as if the file lay in that folder
main("show robust_tb --n 5 --p 0.95 --format bars".split())
main("power student_t --n 5 --shift 1 --replicates 100 --format bars".split())
"""


def test_show_and_power_offer_a_new_file_as_a_format(tmp_path):
    (tmp_path / "bars.py").write_text("def write(rows):\n    return '|'.join(rows[0])\n")
    command = [sys.executable, "-c", WITH_ONE_MORE_FILE]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.stdout == "n|pairs|0.95\nshift|student_t\n", done.stderr
