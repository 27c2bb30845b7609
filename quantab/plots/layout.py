"""Makes figures and wraps their words. Matplotlib's constrained layout finds room for those."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from textwrap import fill
from typing import TYPE_CHECKING, Any
from warnings import catch_warnings

from quantab.errors import QuantabError, import_extra, printable, warn
from quantab.notebook import in_notebook
from quantab.plots.style import COLUMN, STYLE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text
    from matplotlib.transforms import Bbox

Entries = Sequence[tuple[Any, str]]  # of a legend: what was drawn, and its name

_HEIGHT = 1.9  # inches for the data, in a figure that may grow
_MARGINS = 0.12  # inches, above and below together
_KEY_WIDTH = 5  # of a legend's sample line and its gaps, in font sizes
_LEGEND: Any = {"frameon": False, "borderpad": 0, "columnspacing": 1, "handlelength": 3}
_LEGEND |= {"handletextpad": 0.5, "labelspacing": 0.3}
_LONGEST_TEXT = 300
_MOST_CURVES = 40
_NOTEBOOK_DPI = 150  # at which 8-point text is about the size of a notebook's own


def panels(
    count: int = 1, size: tuple[float, float] = (COLUMN, 2.6), rows: int = 1
) -> tuple[Figure, list[Axes]]:
    """A figure with that many axes in each row. Only in a notebook does pyplot know of it."""
    matplotlib = import_extra("matplotlib", "plot")
    from quantab.plots.house_figure import HouseFigure

    make: Any = HouseFigure
    if in_notebook():
        from matplotlib import pyplot

        # Starts the back end here, as the style's context would undo the settings that it makes.
        pyplot.draw_if_interactive()
        make = partial(pyplot.figure, FigureClass=HouseFigure, dpi=_NOTEBOOK_DPI)
    with matplotlib.rc_context(STYLE):
        figure = make(figsize=size, layout="constrained")
        return figure, list(figure.subplots(rows, count, squeeze=False).flat)


@contextmanager
def drawing_on(ax: Axes | None) -> Iterator[Axes]:
    """The user's axes in the user's style, or new ones in the house style."""
    matplotlib = import_extra("matplotlib", "plot")
    from matplotlib.axes import Axes

    if not isinstance(ax, Axes | None):
        raise QuantabError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}")
    if ax is not None:
        yield ax
        return
    figure, (ax,) = panels()
    try:
        with matplotlib.rc_context(STYLE):
            yield ax
    except BaseException:
        if figure.canvas.manager:  # or a notebook would show half a plot beside the error
            matplotlib.pyplot.close(figure)
        raise


def refuse_crowd(curves: int) -> None:
    if curves > _MOST_CURVES:
        raise QuantabError(f"that is {curves} curves: narrow it to {_MOST_CURVES} or fewer")


def write(text: Text, words: str, inches: float) -> None:
    """Sets the words as they are, never as TeX, on as many lines as that width needs.

    Matplotlib's `wrap=True` ignores the next panel, breaks no long name, and reads "$" as TeX.
    """
    lines = [printable(line) for line in words.split("\n")]
    if (letters := len(longest := max(lines, key=len))) > _LONGEST_TEXT:
        raise QuantabError(f"{longest[:30]}... is too long: the most is {_LONGEST_TEXT} letters")
    lines = [re.sub(" ([=<>]) ", "\0\\1\0", line) for line in lines]  # "p = 0.99" stays whole
    while True:
        wrapped = "\n".join(fill(line, max(letters, 8), break_on_hyphens=False) for line in lines)
        text.set(text=wrapped.replace("\0", " "), parse_math=False, usetex=False)
        width = _inches(text).height if text.get_rotation() == 90 else _inches(text).width
        if width <= inches or letters <= 8:
            return
        letters = min(letters - 1, int(1.1 * letters * inches / width))


def finish(ax: Axes, title: str | None, entries: Entries, height: float = _HEIGHT) -> Axes:
    """Puts the title above the axes and the legend below, where it can cover no data."""
    from quantab.plots.house_figure import HouseFigure

    figure: Any = ax.figure.figure  # the whole, if the axes are in a subfigure
    for label in (ax.xaxis.label, ax.yaxis.label):  # which may name the user's columns
        label.set(parse_math=False, usetex=False)
    _lay_out(ax)
    width = _inches(ax).width
    write(ax.xaxis.label, ax.get_xlabel(), width)
    if title is not None:
        write(ax.set_title(""), str(title), width)
    if entries:
        _add_legend(ax, entries, width)
    if isinstance(figure, HouseFigure):  # a layout engine shrinks the axes, and grows no figure
        words = figure.get_tightbbox().height - _inches(ax).height
        figure.set_figheight(max(figure.get_figheight(), words + height + _MARGINS))
    _lay_out(ax)
    write(ax.yaxis.label, ax.get_ylabel(), _inches(ax).height)
    _lay_out(ax)
    page, drawn = figure.bbox.padded(1), ax.get_tightbbox()
    if drawn and not (page.contains(*drawn.min) and page.contains(*drawn.max)):
        warn("the plot's words do not fit: make the figure larger, or leave out ax")
    return ax


def _lay_out(ax: Any) -> None:
    """A figure with no layout engine is given one, so that words that are added later fit too."""
    if not ax.get_subplotspec():  # it stays where it was put
        return
    if not (figure := ax.figure.figure).get_layout_engine():
        # Constrained layout fails at a colour bar that was made without it.
        has_bar = any(each.get_label() == "<colorbar>" for each in figure.axes)
        figure.set_layout_engine("tight" if has_bar else "constrained")
    with catch_warnings(action="ignore", category=UserWarning):  # `finish` says what to do
        figure.get_layout_engine().execute(figure)


def _add_legend(ax: Any, entries: Entries, width: float) -> None:
    """It is the axes' own, as the "outside" legends of a figure's panels would cover each other."""
    from matplotlib.transforms import offset_copy

    drop = (ax.bbox.y0 - (ax.xaxis.get_tightbbox() or ax.bbox).y0) / ax.figure.dpi
    below = offset_copy(ax.transAxes, ax.figure, y=-drop)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    handles, names = zip(*entries, strict=True)
    for columns in range(min(len(entries), 4), 0, -1):
        # The names are set afterwards, as Matplotlib may drop one that starts with an underscore.
        legend = ax.legend(handles, ["name"] * len(names), ncols=columns, **place, **_LEGEND)
        for text, name in zip(legend.get_texts(), names, strict=True):
            write(text, name, width - _KEY_WIDTH * text.get_fontsize() / 72)
        if _inches(legend).width <= width:
            return


def _inches(artist: Any) -> Bbox:
    return artist.get_window_extent().transformed(artist.figure.dpi_scale_trans.inverted())
