"""Where in the user's code the tracer is."""

import linecache
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import CodeType, FrameType

import numpy as np
import scipy

Site = tuple[CodeType, int]  # an instruction

_LIBRARIES = [Path(np.__file__).parent, Path(scipy.__file__).parent, Path(__file__).parents[1]]


@cache
def is_followed(file: str) -> bool:
    """The tracer looks inside any code but Python's, NumPy's, SciPy's and the compiler's own."""
    path = Path(file)
    is_pythons = path.is_relative_to(sysconfig.get_path("stdlib")) and not is_installed(file)
    return not (
        is_pythons or file.startswith("<frozen") or any(map(path.is_relative_to, _LIBRARIES))
    )


def is_installed(file: str) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


@cache
def is_written_by_user(file: str) -> bool:
    """The tracer also follows quantab's own wrappers, whose lines would tell a user nothing."""
    return is_followed(file) and not Path(file).is_relative_to(Path(__file__).parents[2])


def users_frames(root: FrameType) -> tuple[list[FrameType], FrameType | None]:
    """Those under the root, the innermost first; and the frame that the innermost has called."""
    frames: list[FrameType] = []
    frame: FrameType | None = sys._getframe(1)
    called = None
    while frame and frame is not root:
        if is_followed(frame.f_code.co_filename):
            frames.append(frame)
        elif not frames:
            called = frame
        frame = frame.f_back
    return frames, called


def site_of(frame: FrameType) -> Site:
    return frame.f_code, frame.f_lasti


def at_line(file: str, line: int) -> str:
    text = linecache.getline(file, line).strip()
    return f", at line {line} of {Path(file).name}" + (f": {text}" if text else "")
