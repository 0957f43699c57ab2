"""Refusals and warnings, with what a program needs to tell them apart."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from types import FrameType
from typing import NamedTuple


class Problem(NamedTuple):
    """One fault. `setting` is the argument at fault, or None where it is in a model or a file."""

    code: str
    setting: str | None
    place: str
    cause: str
    remedy: str
    message: str


class PopFunError(ValueError):
    """PopFun refused a model, a file or an option. The message gives the place, the cause and the way out.

    `problems` lists every fault, and `code`, `setting` and `place` are those of the first.
    """

    def __init__(self, message: str, code: str = "invalid", problems: Sequence[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = list(problems) or [Problem(code, None, "", message, "", message)]
        self.code, self.setting, self.place = self.problems[0][:3]


class PopFunWarning(UserWarning):
    """Something that the reader of a result should know. `code` is a name that programs may rely on."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


def warn(notes: Iterable[Mapping[str, str]]) -> None:
    """Each warning points to the line that called the package."""
    for note in notes:
        level, package = 1, os.path.dirname(__file__)
        frame: FrameType | None = sys._getframe()
        while frame is not None and os.path.dirname(frame.f_code.co_filename) == package:
            level, frame = level + 1, frame.f_back
        warnings.warn(PopFunWarning(note["message"], note["code"]), stacklevel=level)
