"""The trial's one file of results, a line of JSON for each, and the report that is made of it."""

import json
from pathlib import Path
from typing import Any

from scripts.gpu_trial.stages import STAGES, Row

PASSES, FAILS, SKIPPED = "passes", "FAILS", "skipped"
_REHEARSED = "Rehearsed on the CPU, by the PTX runner. No figure here is a GPU's."


class Results:
    """A stage that is run again takes the place of its earlier run in the report."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._file = folder, folder / "results.jsonl"
        self.report, self.log = folder / "report.md", folder / "log.txt"
        self._file.touch()

    def begin(self, stage: str, is_rehearsal: bool) -> None:
        self._append({"stage": stage, "is_rehearsal": is_rehearsal})

    def add(self, stage: str, row: Row) -> None:
        self._append({"stage": stage, "row": row})

    def end(self, stage: str, seconds: float) -> None:
        self._append({"stage": stage, "seconds": seconds})
        sections = [self.section(name) for name in STAGES if self._latest(name)]
        self.report.write_text("\n".join(["# GPU trial\n", *sections]), encoding="utf-8")

    def has_failed(self, stage: str) -> bool:
        return any(FAILS in entry for row in self._rows(stage) for entry in row.values())

    def section(self, stage: str) -> str:
        first, *_, last = 2 * self._latest(stage)
        rows = self._rows(stage)
        columns = list(dict.fromkeys(key for row in rows for key in row))
        entries = ([_one_line(row.get(key, "-")) for key in columns] for row in rows)
        table = [f"| {' | '.join(each)} |" for each in [columns, ["---"] * len(columns), *entries]]
        ending = f"took {last['seconds']:.0f} s" if "seconds" in last else "did not end"
        remark = f"{_REHEARSED} " * first["is_rehearsal"] + f"The stage `{stage}` {ending}."
        return "\n".join(
            [f"## {STAGES[stage].heading}", "", remark, "", *table[: len(table) * bool(rows)], ""]
        )

    def _append(self, record: dict[str, Any]) -> None:
        with self._file.open("a", encoding="utf-8") as file:
            file.write(json.dumps(record) + "\n")

    def _latest(self, stage: str) -> list[dict[str, Any]]:
        latest: list[dict[str, Any]] = []
        for record in map(json.loads, self._file.read_text(encoding="utf-8").splitlines()):
            if record["stage"] == stage:
                latest = [record] if "is_rehearsal" in record else [*latest, record]
        return latest

    def _rows(self, stage: str) -> list[Row]:
        return [each["row"] for each in self._latest(stage) if "row" in each]


def verdict(fault: object) -> str:
    """A row's result, given what is wrong with it, if anything. It names no path and no user."""
    from quantab.cli.doctor.privacy import anonymous

    return f"{FAILS}: {anonymous(str(fault))[:300]}" if fault else PASSES


def _one_line(entry: str) -> str:
    return " ".join(entry.split()).replace("|", r"\|")
