"""A LaTeX tabular, in which a user's words print as they were written."""
# ruff: noqa: RUF001

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby

from quantab.reports.entries import Heading, Rows, is_number

_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # or the line break before it would take it for an argument
    "*": "{*}",
}

# pdflatex stops at these, which the names of statistics and laws often hold.
_SYMBOLS = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ≤≥≠≈∞√ϕϵℓ∑"
_COMMANDS = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega "
    "leq geq neq approx infty surd phi epsilon ell sum"
)
_RAISED, _LOWERED, _LEVEL = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "₀₁₂₃₄₅₆₇₈₉₊₋ₙ", "0123456789+-n"
_MATHEMATICS = {
    **{symbol: f"$\\{name}$" for symbol, name in zip(_SYMBOLS, _COMMANDS.split(), strict=True)},
    **{raised: f"$^{level}$" for raised, level in zip(_RAISED, _LEVEL, strict=True)},
    **{lowered: f"$_{level}$" for lowered, level in zip(_LOWERED, _LEVEL, strict=True)},
    "−": "$-$",
    "′": "$'$",
    "ᵢ": "$_i$",
    "ⱼ": "$_j$",
}
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar"}  # combining
_ACCENTED = re.compile(f"([A-Za-z{_SYMBOLS}])([{''.join(_ACCENTS)}])")
_TRANSLATION = str.maketrans(_SPECIAL | _MATHEMATICS)


def write(rows: Rows, booktabs: bool = False, escape: bool = True) -> str:
    """Labels that are not to be escaped are LaTeX already."""
    top, middle, bottom = (
        (r"\toprule", r"\midrule", r"\bottomrule") if booktabs else [r"\hline"] * 3
    )
    text = partial(_set, escape=escape)
    stacks = [each.labels if isinstance(each, Heading) else [each] for each in rows[0]]
    spanners = [
        _spanners([each[:-above] for each in stacks], text, booktabs)
        for above in range(max(map(len, stacks)) - 1, 0, -1)
    ]
    lines = [[each[-1] for each in stacks], *rows[1:]]
    header, *body = (" & ".join(map(text, line)) + r" \\" for line in lines)
    begin = rf"\begin{{tabular}}{{{'r' * len(rows[0])}}}"
    return "\n".join([begin, top, *spanners, header, middle, *body, bottom, r"\end{tabular}"])


def _spanners(stacks: list[Sequence[str]], text: Callable[[str], str], booktabs: bool) -> str:
    """A line of headings, each over the columns that share it."""
    headings, rules, last = [], [], 0
    for labels, columns in groupby(stacks):
        first, last = last + 1, last + len(list(columns))
        headings.append(
            rf"\multicolumn{{{last - first + 1}}}{{c}}{{{text(labels[-1]) if labels else ''}}}"
        )
        rule = r"\cmidrule(lr)" if booktabs else r"\cline"
        rules += [f"{rule}{{{first}-{last}}}"] * bool(labels)
    return f"{' & '.join(headings)} \\\\\n{' '.join(rules)}"


def _set(entry: str, escape: bool) -> str:
    if is_number(entry):
        return re.sub(r"^-(?=\d)", "$-$", entry).replace("inf", r"$\infty$")
    if not escape:
        return entry
    start, *pieces = (each.translate(_TRANSLATION) for each in _ACCENTED.split(entry))
    for letter, accent, rest in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        start += rf"$\{_ACCENTS[accent]}{{{letter.strip('$')}}}${rest}"
    return start
