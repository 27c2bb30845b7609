"""Summaries and footnotes under the data. A value is never left out for being far out."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from quantab.datafiles.cells import is_word, label, looks_like_data, number
from quantab.datafiles.layout.summaries import TIES, match
from quantab.datafiles.rows import Row, Shape, form, is_data

FOOT = 60  # rows that are looked at
TOTALS = r"(?:grand |sub-?)?totals?|sum|summe|gesamt|somme|suma|totale|totaal|mean|mittelwert"

_SURE = re.compile(
    rf"(?!average$)(?:overall |column |sample )?(?:{TOTALS}|average|avg|median|mittel|moyenne"
    r"|promedio|geo(?:metric )?mean|gemiddelde|durchschnitt|итого|среднее|合計|合计|平均"
    r"|variance|st(?:an)?d(?:ard)?\.? ?(?:dev\w*|err\w*))"
    r"\.?(?: ?[:=]| ?\(.*\)| (?:of|all|value).*| ?±.*)?",
    re.IGNORECASE,
)
# These are also states, names and treatments, so their numbers must bear them out.
_DOUBTFUL = re.compile(
    r"(?:s\.?[de]\.?m?|std|var|%? ?(?:rsd|cv) ?%?|n|count|min\w*|max\w*|range|all|ave?|mw|media"
    r"|s|x-?bar)(?: ?\(.*\))?:?|.*\b(?:mean|average|total|sum)\b.*",
    re.IGNORECASE,
)

Above = Callable[[Row], dict[int, np.ndarray]]  # each column's numbers above a row


def find_summaries(
    rows: list[Row], shape: Shape, above: Above, formulas: frozenset[int], plain: int
) -> Iterator[tuple[Row, str, bool]]:
    """Each row that looks like a summary, which one, and whether the table surely ends there.

    The more that sets a row apart, the less its numbers have to prove. Of the rows that only
    their numbers could betray, the last `plain` are tried.
    """
    words = [[label(cell)[:60] for cell in row.cells[:20] if is_word(cell)] for row in rows]
    named = [bool(w and (_SURE.fullmatch(w[0]) or _DOUBTFUL.fullmatch(w[0]))) for w in words]
    data = [is_data(row.cells) for row in rows]
    first_apart = next((r for r in rows[1:] if r.after_gap or r.number in formulas), None)
    for at, row in enumerate(rows[1:], 1):
        below, new = rows[at + 1 :], set(words[at]).difference(*words[:at])
        leads = row.after_gap or 2 * sum(named[at + 1 :]) >= sum(data[at + 1 :])
        if (closes := leads and len(below) < 12) and any(map(_SURE.fullmatch, new)):
            yield row, "summary", True
        odd, apart = _is_odd(row, rows[:at], below, shape), row is first_apart and len(below) < 5
        is_named = named[at] and sum(words[at][0] in each for each in words) == 1
        if not (odd or is_named or apart or len(below) < plain):
            continue
        found, chance = match(rows[at : at + 12], columns := above(row))
        name, rest = next(iter(found), ""), rows[at + len(found) :]
        ends = len(rest) < 4 and all(_is_odd(each, rows[:at], [], shape) for each in rest)
        if is_named and closes:
            agrees = (name == "mean") == bool(re.search("(?i)av|mw|me[ad]|bar", words[at][0]))
            sure = row.after_gap or len(found) > 1 or (agrees and name not in TIES)
        else:
            bare = name in ("mean", "sum") and (apart or not new)
            telling = name == "sum" or chance < 0.06 or bool(re.search(r"\d[.,]\d", row.text))
            sure = ends and (odd or apart) and (chance < 1e-4 or (bare and telling))
        numbered = "9" in form(row.cell(0)) and 0 not in columns  # S7, or a date
        if name == "maximum" and not sure and _goes_past(row, columns):
            continue
        marked = sure or odd or is_named or (apart and ends)
        if found and (marked or chance < (0.003 if ends and not numbered else 1e-5)):
            yield row, name, sure


def _goes_past(row: Row, above: dict[int, np.ndarray]) -> bool:
    """As a count of survivors does, and no maximum can. A row's own number may, by one."""
    shown = {i: number(row.cell(i), "point") for i, x in above.items() if len(x)}
    is_past = any(each is not None and each > above[i].max() + 1 for i, each in shown.items())
    return is_past and "max" not in row.text.casefold()


def _is_odd(row: Row, above: list[Row], below: list[Row], shape: Shape) -> bool:
    """Whether a label breaks the pattern of those above it, and starts no new one."""
    for i in range(min(shape.width, 10)):
        goes_on = below and below[0].cell(i) == row.cell(i) != ""
        is_remark = len(below) > 3 and above[-1].cell(i) == ""
        for look in (form, label) if i not in shape.numeric else [looks_like_data] * (i == 0):
            seen = {look(other.cell(i)) for other in above}
            is_new = look(row.cell(i)) not in seen and 2.5 * len(seen) <= len(above)
            if is_new and not (goes_on or is_remark):
                return True
    return False


def is_footnote(rows: list[Row], shape: Shape, spaced: bool) -> bool:
    """Whether the last row is a remark, and not a row whose values are missing or spoilt."""
    row = rows[-1]
    first = label(row.cell(0))[:60]
    if not is_word(first) or _SURE.fullmatch(first) or first.startswith("="):
        return False
    worded = len(row.text.split()) > 2 or bool(re.match(r"[*†(\[<]|.*:|(?i:end\b)", row.text))
    if spaced:
        is_note = first.endswith(":") and not label(rows[-2].cell(0)).endswith(":")
        fits = len(row.cells) == shape.width and is_data(row.cells) and not is_note
        wordy = sum(map(is_word, row.cells)) * 2 > len(row.cells)
        return wordy and not fits and (worded or row.after_gap)
    if len(row.cells) > 1:  # a sentence cut at its commas
        return bool(re.match(r"[*†]|(?i:source|note)s?\b", row.text)) and not is_data(row.cells)
    labels = [label(other.cell(0)) for other in rows[:-1] if is_data(other.cells)]
    like_a_label = 0 not in shape.numeric and any(
        len(each.split()) >= len(row.text.split()) and each[:1].isalnum() == first[0].isalnum()
        for each in labels
    )
    return (worded and not like_a_label) or (row.after_gap and shape.width > 1)
