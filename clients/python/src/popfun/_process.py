"""Runs the popfun program, with no shell between."""

import os
import re
import subprocess
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

# With these statuses a result is still given: a tolerance was missed, or some rows failed.
PARTIAL = (3, 4)


class PopFunError(ValueError):
    """PopFun refused a model, a file or an option. The message gives the place, the cause and the way out."""


class PopFunWarning(UserWarning):
    """Something that the reader of a result should know. `code` is a name that programs may rely on."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


def program() -> str:
    carried = Path(__file__).parent / "bin" / ("popfun.exe" if os.name == "nt" else "popfun")
    return os.environ.get("POPFUN_COMMAND") or str(carried)


def worded(text: str, folder: Path) -> str:
    """Flags become keywords, and files that were written for the run lose their folder."""
    keywords = re.sub(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)", lambda flag: flag[1].replace("-", "_"), text)
    return keywords.replace(f"{folder}{os.sep}", "")


def warn(notes: Iterable[Mapping[str, str]], folder: Path) -> None:
    for note in notes:
        warnings.warn(PopFunWarning(worded(note["message"], folder), note["code"]), stacklevel=4)


def run(arguments: list[str], folder: Path) -> str:
    """The program's output. An interrupt ends it, since subprocess.run kills its child on any exception."""
    # The program reads and writes UTF-8, whatever the locale.
    words = arguments if os.name == "nt" else [os.fsdecode(each.encode(errors="surrogateescape")) for each in arguments]
    try:
        ended = subprocess.run([program(), *words], stdin=subprocess.DEVNULL, capture_output=True, check=False)
    except OSError as failure:
        raise PopFunError(f"{program()} cannot be run: {failure.strerror}. Set POPFUN_COMMAND to a popfun program.") from None
    said = worded(re.sub(r"(?m)^error: ", "", ended.stderr.decode(errors="replace").strip()), folder)
    if ended.returncode in PARTIAL:
        warn([{"code": "incomplete", "message": said}], folder)
    elif ended.returncode == 130:
        raise KeyboardInterrupt
    elif ended.returncode != 0:
        raise PopFunError(said or f"popfun ended with status {ended.returncode}.")
    return ended.stdout.decode()
