"""A plugin that says where an xdist worker crashed, in the report of the test that it was on."""

import faulthandler
from itertools import islice

import pytest

_LINES_OF_A_STACK = 12


@pytest.fixture(autouse=True, scope="session")
def stacks_saved_on_a_crash(request, tmp_path_factory):
    if hasattr(request.config, "workerinput"):
        faulthandler.enable((tmp_path_factory.getbasetemp() / "stacks.txt").open("w"))


@pytest.hookimpl(optionalhook=True)
def pytest_handlecrashitem(report):
    """The thread at fault comes last, as the end of a log is what gets read."""
    folder = report.node.config._tmp_path_factory.getbasetemp()
    saved = folder / f"popen-{report.node.gateway.id}" / "stacks.txt"
    text = saved.read_text().partition("\n\nExtension modules")[0] if saved.exists() else ""
    stacks = sorted(text.split("\n\n"), key=lambda stack: stack.startswith("Current"))
    lines = [line for stack in stacks for line in islice(stack.splitlines(), _LINES_OF_A_STACK)]
    report.longrepr += "\n" + ("\n".join(lines) or "It left no stack: it was killed, or it exited.")
