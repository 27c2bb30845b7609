"""How the papers' results are printed and drawn."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from string import ascii_lowercase

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from quantab.reports.tables import render


def beside(theirs: pd.Series, ours: Iterable[float], printed: int, digits: int) -> pd.Series:
    shown = ("no such value" if np.isnan(value) else f"{value:.{digits}f}" for value in ours)
    entries = [f"{a:.{printed}f} / {b}" for a, b in zip(theirs, shown, strict=True)]
    return pd.Series(entries, theirs.index, object)


def show(title: str, table: pd.DataFrame) -> None:
    rows = [list(map(str, row)) for row in [table.columns, *table.itertuples(index=False)]]
    print(f"## {title}\n\n{render(rows, 'markdown')}\n", flush=True)


def letter(axes: Sequence[Axes], titles: Iterable[str]) -> None:
    """Titles the panels (a), (b) and so on."""
    for panel, mark, title in zip(axes, ascii_lowercase, titles, strict=False):
        panel.set_title(f"({mark}) {title}", loc="left")


def legend_above(figure: Figure, panel: Axes) -> None:
    """One legend for the figure, from a panel whose curves stand for all."""
    handles, labels = panel.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), columnspacing=1)


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path)
    print(f"Drew {path}\n", flush=True)
