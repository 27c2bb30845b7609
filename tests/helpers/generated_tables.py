"""Tables with known rows, in random layouts."""

import statistics
from dataclasses import dataclass

import numpy as np

NAMES = ["Ann", "Bo", "Cy", "Di", "Eve", "Flo", "Gus", "Hal", "Ida", "Jo", "Kit", "Lou"]
LABELS = {
    "none": None,
    "coded": lambda i: f"S{i + 1}",
    "counted": lambda i: str(i + 1),
    "dated": lambda i: f"2020-03-{i % 28 + 1:02}",
    "named": lambda i: NAMES[i % 12] + "abcdefgh"[i // 12 % 8] * (i > 11),
    "grouped": lambda i: ("old", "new")[i // 4 % 2],
}
DOSES = ["placebo", "10 mg", "< 5 mm", "high dose", "none given"]
# No word here is known to the reader.
FOREIGN = [
    "Keskiarvo",
    "Yhteensä",
    "Odchylenie",
    "Ortalama",
    "\N{GREEK SMALL LETTER SIGMA}",
    "Σ",
    "평균",
    "Átlag",
    "Odch. std",
]
STATISTICS = {
    "mean": statistics.fmean,
    "sum": sum,
    "sd": statistics.stdev,
    "se": lambda x: statistics.stdev(x) / len(x) ** 0.5,
    "variance": statistics.variance,
    "median": statistics.median,
    "min": min,
    "max": max,
    "count": len,
}


def pick(rng, choices):
    return list(choices)[rng.integers(len(choices))]


@dataclass
class Table:
    """Its last column is called y."""

    labels: list[list[str]]
    columns: list[list[float]]
    decimals: int
    delimiter: str  # "" lines the columns up

    @property
    def names(self):
        return ["id", "dose"][: len(self.labels)] + ["u", "x", "y"][-len(self.columns) :]

    @property
    def rows(self):
        cells = [[self.written(value) for value in column] for column in self.columns]
        return [list(row) for row in zip(*self.labels, *cells, strict=True)]

    @property
    def mark(self):
        return "comma" if self.delimiter == ";" else "point"

    def written(self, value):
        return f"{value:.{self.decimals}f}".replace(".", "," if self.delimiter == ";" else ".")

    def summary(self, label, statistic, stop=None):
        cells = [self.written(STATISTICS[statistic](column[:stop])) for column in self.columns]
        return [label, ""][: len(self.labels)] + cells

    def text(self, rows):
        """A row that is a string is written as it is."""
        widths = [
            max(map(len, c)) for c in zip(*(r for r in rows if isinstance(r, list)), strict=True)
        ]

        def line(row):
            if self.delimiter:
                return self.delimiter.join(row)
            return "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))

        return "".join((row if isinstance(row, str) else line(row)) + "\n" for row in rows)


def table(rng, sizes=(4, 5, 6, 8, 10, 15, 30, 90), decimals=(0, 1, 2, 3), labels=LABELS):
    n, digits, label = pick(rng, sizes), pick(rng, decimals), LABELS[pick(rng, labels)]
    laws = [
        lambda: rng.normal(10, 1, n),
        lambda: rng.normal(100, 15, n),
        lambda: rng.normal(0, 3, n),
        lambda: rng.exponential(20, n),
        lambda: np.sort(rng.lognormal(2, 1, n)),
        lambda: rng.uniform(1, 5, n),
    ]
    columns = [pick(rng, laws)().round(digits).tolist() for _ in range(pick(rng, (1, 1, 2, 3)))]
    written = [[label(i) for i in range(n)]] if label else []
    return Table(written, columns, digits, pick(rng, (",", ";", "\t", "") if label else ",\t"))
