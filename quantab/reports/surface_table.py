"""Response surfaces as a table for a paper."""

from math import ceil, log10

import numpy as np

from quantab.distributions.surfaces.coefficients import Fitted, coefficient_rows
from quantab.quantiles.surface.fit import Surface, design
from quantab.statistics.statistic import index_text


def surface_lines(fitted: list[Fitted], levels: list[float], in_full: bool) -> list[list[str]]:
    """The header, and a line for each setting and level. Errors are in brackets, unless in full."""
    if in_full:
        rows = coefficient_rows(fitted)
        chosen = rows[rows["p"].isin(levels)].to_numpy(object).tolist()
        return [
            list(rows),
            *([str(each) if each == each else "" for each in row] for row in chosen),
        ]
    width = max(len(each.surface.terms) for each in fitted)
    names = [f"b{k}" for k in range(width)]
    forms_differ = len({each.surface.formula(each.size) for each in fitted}) > 1
    lines = [[*fitted[0].others, "p", *names, "chi-square", "freedom", *["formula"] * forms_differ]]
    for each in fitted:
        decimals = _decimals(each.surface, levels)
        labels = list(map(index_text, each.others.values()))
        for row in coefficient_rows([each]).query("p in @levels").to_dict("records"):
            entries = [
                f"{row[b]:z.{places}f} ({row[f'{b}_error']:.{places}f})"
                for b, places in zip(names, decimals, strict=False)
            ]
            fit = f"{row['chi_square']:.1f}", str(row["freedom"]), *[row["formula"]] * forms_differ
            padded = (entries + ["-"] * width)[:width]
            lines.append([*labels, f"{row['p']:.10g}", *padded, *fit])
    return lines


def surface_notes(fitted: list[Fitted]) -> list[str]:
    """What the coefficients mean, said once for all the settings that share it."""
    settings: dict[str, list[str]] = {}
    for size, others, surface in fitted:
        end = "up, and in the limit" if np.isinf(surface.most) else f"to {surface.most:,.0f}"
        note = f"{surface.formula(size)}, from {size} = {surface.least:,.0f} {end}"
        label = ", ".join(f"{key}={index_text(value)}" for key, value in others.items())
        settings.setdefault(note, []).append(label)
    if len(settings) == 1:
        return list(settings)
    return [f"{'; '.join(labels)}: {note}" for note, labels in settings.items()]


def _decimals(surface: Surface, levels: list[float]) -> list[int]:
    """Enough for each term that rounding it moves no quantile by a tenth of its error."""
    points = surface.points.at_levels(np.isin(surface.points.p, [*levels, 0.25]))
    errors = points.errors / (points.quantiles if surface.trend.in_logs else 1)
    least = np.where(errors > 0, errors, np.inf).min(axis=1)
    worst = (np.abs(design(surface.terms, points.sizes)) / least[:, None]).max(axis=0)
    return [min(max(ceil(log10(5 * each)), 0), 17) for each in worst]
