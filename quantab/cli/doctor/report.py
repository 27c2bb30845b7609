"""The findings, for the terminal and as a Markdown report."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import TypeVar

from quantab.cli.doctor.examination import CHECKED, TIMED, Findings, Remark
from quantab.cli.doctor.machine import Machine
from quantab.cli.doctor.privacy import anonymous
from quantab.cli.doctor.rates import BATCHES
from quantab.errors import printable
from quantab.reports.entries import Rows
from quantab.reports.tables import render

Entry = TypeVar("Entry")

_SIZES = ", ".join(map(str, CHECKED))
_RATES = f"Replicates per second at n = {TIMED}, on one device or one thread"
_COMPILED = """\
Each kernel and its NumPy formula are given the same samples. The compiled statistic is a Python
function with a sort and the normal CDF, under a gamma law, compiled as a user's would be."""
_PLAIN = f"""\
Plain CuPy is quantab's NumPy formula, given CuPy's float32 arrays and first checked against NumPy.
It is not tuned for a GPU: the M-estimate, for one, waits for the host at each of its steps.
It is timed after a warm-up, until the GPU has finished, at the best of batches of \
{BATCHES[0]:,} to {BATCHES[-1]:,} samples.
Its time includes drawing but not counting."""


def summary(findings: Findings) -> str:
    lines = [f"{each.column}: {each.kernel} {each.text}" for each in findings.faults]
    lines += [
        f"{column}: not measured for {kernels}: {text}"
        for column, kernels, text in _grouped(findings.omissions)
    ]
    table = render(_table(findings, findings.rates, "{:,.0f}".format))
    return "\n".join([f"\n{_RATES}:", table, "", _verdict(findings), *map(printable, lines)])


def markdown(versions: dict[str, str], machine: Machine, findings: Findings) -> str:
    gpus = [str(each.backend) for each in machine.devices if each.backend.on_device]
    measured = sum(bool(findings.rates.get(gpu)) for gpu in gpus)
    headline = f"{measured} GPU(s) measured." if measured else "**No GPU was measured.**"
    parts = ["# quantab doctor", f"{headline} {_verdict(findings)}"]

    def section(title: str, rows: Rows, *paragraphs: str) -> None:
        if len(rows) > 1 and len(rows[0]) > 1:
            parts.extend([f"## {title}", *paragraphs, render(rows, "markdown")])

    def remarks(title: str, found: list[Remark]) -> None:
        rows = [[column, kernels, anonymous(text)] for column, kernels, text in _grouped(found)]
        section(title, [["where", "kernels", "why"], *rows])

    facts = [[name, anonymous(version)] for name, version in versions.items()]
    section("Versions", [["part", "version"], *facts])
    usable = [[str(each.backend), "available"] for each in machine.devices]
    missing = [anonymous(line).split(": ", 1) for line in machine.missing]
    section("Devices", [["device", "state"], *usable, *missing])
    section("Agreement with NumPy", _table(findings, findings.verdicts, str), _COMPILED)
    remarks("Faults", findings.faults)
    method = f"{_RATES}, from one short run. A kernel's time includes\ndrawing and counting."
    rates = _table(findings, findings.rates, "{:,.0f}".format)
    section("Rates", rates, method, *([_PLAIN] if gpus else []))
    remarks("Not measured", findings.omissions)
    return "\n\n".join(parts) + "\n"


def _verdict(findings: Findings) -> str:
    if findings.faults:
        return f"{len(findings.faults)} check(s) failed."
    if not findings.verdicts:
        return "Only NumPy can run here, so there is no kernel to check against it."
    complete = all(len(column) == len(findings.kernels) for column in findings.verdicts.values())
    which = "Every kernel" if complete else "Every kernel that could be built"
    return f"{which} agrees with the NumPy formulas at n = {_SIZES}."


def _table(
    findings: Findings, columns: Mapping[str, Mapping[str, Entry]], show: Callable[[Entry], str]
) -> Rows:
    body = [
        [name, *(show(column[name]) if name in column else "-" for column in columns.values())]
        for name in findings.kernels
    ]
    return [["kernel", *columns], *body]


def _grouped(remarks: list[Remark]) -> list[list[str]]:
    """A row for each cause in each column: the column, the kernels that share it, and the cause."""
    kernels: dict[tuple[str, str], list[str]] = defaultdict(list)
    for each in remarks:
        kernels[each.column, each.text].append(each.kernel)
    return [
        [column, ", ".join(dict.fromkeys(names)), text] for (column, text), names in kernels.items()
    ]
