"""Runs one of quantab's commands, and records how long the card was busy."""

import json
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Any
from unittest.mock import patch

TIMES = "times.json"


def run_timed(command: str, *arguments: str) -> None:
    """It imports nothing that the command would not, so that the process takes as long."""
    users = ["scipy.stats", "quantab.engine.placing"] * ("--null" in arguments)
    for module in ("cupy", f"quantab.cli.{command}", *users):
        import_module(module)
    from quantab.cli import main
    from quantab.engine import backends

    cards, open_cards = list[Any](), backends.cuda_backends

    def first_card(devices: object) -> list[Any]:
        cards.extend(opened := open_cards([0]))
        return opened

    began = perf_counter()
    with patch.object(backends, "cuda_backends", first_card):
        status = main([command, *arguments])
    times = {"after imports": perf_counter() - began, "busy": sum(c.busy_seconds for c in cards)}
    Path(TIMES).write_text(json.dumps(times))
    raise SystemExit(status)
