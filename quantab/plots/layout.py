"""Makes figures and wraps their words. Matplotlib's constrained layout finds room for those."""

from __future__ import annotations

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
_MARGIN = 0.06
_KEY_WIDTH = 5  # of a legend's sample line and its gaps, in font sizes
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
    """Sets the words as they are, never as TeX, on as many lines as that width needs."""
    lines = [printable(line) for line in words.split("\n")]
    if longest := [line for line in lines if len(line) > _LONGEST_TEXT]:
        raise QuantabError(f"{longest[0][:30]}... is too long: the most is {_LONGEST_TEXT} letters")
    text.set(parse_math=False, usetex=False)

    def wrapped(line: str) -> str:
        # Spaces round a relation do not break, so "p = 0.99" stays whole.
        for relation in "=<>":
            line = line.replace(f" {relation} ", f"\0{relation}\0")
        letters = max(len(line), 1)
        while True:
            text.set_text(fill(line, letters, break_on_hyphens=False).replace("\0", " "))
            width = _inches(text).height if text.get_rotation() == 90 else _inches(text).width
            if width <= inches or letters <= 8:
                return text.get_text()
            letters = max(8, min(letters - 1, int(1.1 * letters * inches / width)))

    text.set_text("\n".join(map(wrapped, lines)))


def finish(ax: Axes, title: str | None, entries: Entries, height: float = _HEIGHT) -> Axes:
    """Puts the title above the axes and the legend below, where it can cover no data."""
    from quantab.plots.house_figure import HouseFigure

    figure: Any = ax.figure.figure  # the whole, if the axes are in a subfigure
    _lay_out(ax)
    width = _inches(ax).width
    write(ax.xaxis.label, ax.get_xlabel(), width)
    if title is not None:
        write(ax.set_title(""), str(title), width)
    if entries:
        _add_legend(ax, entries, width)
    if isinstance(figure, HouseFigure):
        _grow(figure, ax, height)
    _lay_out(ax)
    write(ax.yaxis.label, ax.get_ylabel(), _inches(ax).height)
    _lay_out(ax)
    page, words = _inches(figure).padded(0.01), _with_words(ax)
    if not (page.contains(*words.min) and page.contains(*words.max)):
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


def _add_legend(ax: Axes, entries: Entries, width: float) -> None:
    from matplotlib.transforms import ScaledTranslation

    words = ax.xaxis.get_tightbbox()
    drop = (ax.bbox.y0 - words.y0) / ax.figure.dpi if words else 0
    below = ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans)
    handles, names = zip(*entries, strict=True)
    for columns in range(min(len(entries), 4), 0, -1):
        legend = ax.legend(
            handles,
            ["name"] * len(names),  # Matplotlib may drop a name that starts with an underscore
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=columns,
            frameon=False,
            borderpad=0,
            columnspacing=1,
            handlelength=3,
            handletextpad=0.5,
            labelspacing=0.3,
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            write(text, name, width - _KEY_WIDTH * float(text.get_fontsize()) / 72)
        if _inches(legend).width <= width:
            return


def _grow(figure: Any, ax: Axes, height: float) -> None:
    """Makes the figure tall enough for each row of axes to have these words and that height."""
    rows = spec.get_gridspec().nrows if (spec := ax.get_subplotspec()) else 1
    words = _with_words(ax).height - _inches(ax).height
    needed = rows * (height + 2 * _MARGIN) + words + (rows - 1) * 0.5
    figure.set_figheight(max(figure.get_figheight(), needed))


def _inches(artist: Any) -> Bbox:
    return artist.get_window_extent().transformed(artist.figure.dpi_scale_trans.inverted())


def _with_words(ax: Any) -> Bbox:
    return ax.get_tightbbox().transformed(ax.figure.dpi_scale_trans.inverted())
