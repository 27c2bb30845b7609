"""Measures how often a clean data file is stopped by a question that it did not deserve.

python -m scripts.measure.clean_files [--files 4000] [FOLDER]

Given a folder, it tries every column of numbers in each CSV file there, in place of made-up files.
"""

import argparse
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from quantab import QuantabError
from quantab.cli.counts import add_count
from quantab.cli.files import add_file_options
from quantab.cli.parser import Parser
from quantab.cli.test.common import read

Draw = Callable[[np.random.Generator, int], object]

_RESPONSES: list[Draw] = [
    lambda rng, n: rng.normal(10, 1, n),
    lambda rng, n: rng.normal(100, 15, n),
    lambda rng, n: rng.normal(0, 3, n),
    lambda rng, n: rng.exponential(20, n),
    lambda rng, n: np.sort(rng.weibull(2, n) * 800),
    lambda rng, n: rng.uniform(1, 5, n),
]
_OTHERS: dict[str, Draw] = {
    "id": lambda _, n: np.arange(n) + 1,
    "sample": lambda _, n: [f"S{i + 1}" for i in range(n)],
    "date": lambda _, n: pd.date_range("2020-03-01", periods=n).astype(str),
    "year": lambda _, n: np.arange(n) + 1950,
    "group": lambda _, n: np.where(np.arange(n) < n / 2, "old", "new"),
    "sex": lambda rng, n: rng.choice(["F", "M"], n),
    "age": lambda rng, n: rng.integers(18, 90, n),
    "rating": lambda rng, n: rng.integers(1, 6, n),
    "x": lambda rng, n: rng.normal(50, 10, n).round(1),
}


def made_up(count: int, file: Path) -> Iterator[tuple[Path, str]]:
    """Each has 4 to 200 rows: a column y with 0 to 3 decimals, and up to three others."""
    rng = np.random.default_rng(1)
    for _ in range(count):
        n = int(rng.choice([4, 5, 6, 8, 10, 15, 30, 90, 200]))
        others = rng.permutation(list(_OTHERS))[: rng.integers(4)]
        y = np.asarray(_RESPONSES[rng.integers(len(_RESPONSES))](rng, n)).round(rng.integers(4))
        frame = pd.DataFrame({name: _OTHERS[name](rng, n) for name in others} | {"y": y})
        delimiter = str(rng.choice([",", ";", "\t"]))
        mark = "," if delimiter == ";" and len(others) else "."
        frame.to_csv(file, sep=delimiter, decimal=mark, index=False, float_format="%.10g")
        yield file, "y"


def collected(folder: Path) -> Iterator[tuple[Path, str]]:
    for file in sorted(folder.glob("*.csv")):
        for name in pd.read_csv(file).select_dtypes("number").dropna(axis=1, how="all"):
            if not name.startswith("Unnamed"):
                yield file, name


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("folder", type=Path, nargs="?")
    options.add_argument("--files", type=int, default=4000)
    given, command = options.parse_args(), Parser()
    add_file_options(command)
    add_count(command)
    command.add_argument("--column")
    tried, stopped = 0, Counter[str]()
    with TemporaryDirectory() as scratch:
        scratch_file = Path(scratch, "clean.csv")
        cases = collected(given.folder) if given.folder else made_up(given.files, scratch_file)
        for file, column in cases:
            tried += 1
            try:
                read(command.parse_args([str(file), f"--column={column}"]))
            except QuantabError as error:
                cause = re.sub(r"row \d+(, '.*',)?", "a row", str(error).split(": ")[1])
                stopped[f"{file.name}: {cause}"] += 1
    print(f"{stopped.total()} of {tried:,} were stopped: {stopped.total() / tried:.2%}")
    for cause, count in stopped.most_common():
        print(f"{count:5} {cause}")


if __name__ == "__main__":
    main()
