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
    is_ours = command.startswith("scripts.")  # a module with a `main`, for what has no command
    users = ["scipy.stats", "quantab.engine.placing"] * ("--null" in arguments or is_ours)
    for module in ("cupy", command if is_ours else f"quantab.cli.{command}", *users):
        import_module(module)
    main = import_module(command if is_ours else "quantab.cli").main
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
