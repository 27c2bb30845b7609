"""A LaTeX tabular, in which a user's words print as they were written."""
# ruff: noqa: RUF001

import re

from quantab.reports.entries import Rows, is_number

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
_SYMBOLS = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ≤≥≠≈∞√"
_COMMANDS = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega "
    "leq geq neq approx infty surd"
)
_RAISED, _LOWERED, _LEVEL = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "₀₁₂₃₄₅₆₇₈₉₊₋ₙ", "0123456789+-n"
_MATHEMATICS = {
    **{symbol: f"$\\{name}$" for symbol, name in zip(_SYMBOLS, _COMMANDS.split(), strict=True)},
    **{raised: f"$^{level}$" for raised, level in zip(_RAISED, _LEVEL, strict=True)},
    **{lowered: f"$_{level}$" for lowered, level in zip(_LOWERED, _LEVEL, strict=True)},
    "−": "$-$",
}
_TRANSLATION = str.maketrans(_SPECIAL | _MATHEMATICS)


def write(rows: Rows, booktabs: bool = False) -> str:
    top, middle, bottom = (
        (r"\toprule", r"\midrule", r"\bottomrule") if booktabs else [r"\hline"] * 3
    )
    header, *body = (" & ".join(map(_escaped, row)) + r" \\" for row in rows)
    begin = rf"\begin{{tabular}}{{{'r' * len(rows[0])}}}"
    return "\n".join([begin, top, header, middle, *body, bottom, r"\end{tabular}"])


def _escaped(entry: str) -> str:
    return re.sub(r"^-(?=\d)", "$-$", entry) if is_number(entry) else entry.translate(_TRANSLATION)
