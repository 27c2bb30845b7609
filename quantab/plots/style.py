"""The house style. Curves differ in dashes and markers too, so no reader needs their colours."""

from typing import Any

COLUMN, PAGE = 3.4, 7.0  # widths, in inches

# Okabe and Ito's palette for colour-blind readers, less its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#000000", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.3, 1, 1.3)), (0, (2, 1.2)), (0, (5, 1, 1, 1, 1, 1)))
MARKERS = ("o", "s", "^", "D", "v", "x", "+", "*")
REFERENCE: dict[str, Any] = {"color": "0.35", "linestyle": ":", "linewidth": 1.0}
# Fainter, for curves that run close to it.
LIMIT: dict[str, Any] = REFERENCE | {"color": "0.5", "linewidth": 0.6}

STYLE: Any = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.labelsize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 8,
    "font.size": 8,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse the default, Type 3
    "ps.fonttype": 42,
    "savefig.dpi": 300,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}


def curve(number: int) -> dict[str, Any]:
    """Options for `Axes.plot`. The first 40 curves all differ, even in grey."""
    return {
        "color": COLOURS[number % len(COLOURS)],
        "linestyle": DASHES[number % len(DASHES)],
        "linewidth": 1.0,
        "marker": MARKERS[number % len(MARKERS)],
        "markersize": 3.5,
        "markerfacecolor": "none",
        "markeredgewidth": 0.7,
    }


def crossed_curve(first: int, second: int, counts: tuple[int, int]) -> dict[str, Any]:
    """For curves that differ in two ways: the first sets colour and marker, the second dashes."""
    if counts[0] > len(MARKERS) or not 1 < counts[1] <= len(DASHES):
        return curve(first * counts[1] + second)
    if counts[0] == 1:
        return curve(second)
    return curve(first) | {"linestyle": DASHES[second]}


def marked(number: int, points: int) -> slice:
    """Which points of a curve get markers: about eight, out of step with the next curve's."""
    step = max(1, points // 8)
    return slice(number % step, None, step)
