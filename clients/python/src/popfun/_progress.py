"""The progress of long work."""

import sys
from collections.abc import Callable

from ._errors import PopFunError


class Progress:
    """Shows each report on one line of standard error, or hands it to the caller's function."""

    def __init__(self, wanted: bool | Callable[[str], object] | None) -> None:
        if not callable(wanted) and wanted not in (None, True, False):
            raise PopFunError(f"progress: {wanted!r} is neither true nor false. Give one of those, or a function.")
        self._wanted, self._shown = wanted, ""

    def report(self, text: str, seconds: float) -> None:
        line = f"{text} ({seconds:g} s)"
        if callable(self._wanted):
            self._wanted(line)
        elif line != self._shown and sys.stderr is not None and (self._is_watched() if self._wanted is None else self._wanted):
            print(f"\r{line.ljust(len(self._shown))}", end="", file=sys.stderr, flush=True)
            self._shown = line

    def clear(self) -> None:
        if self._shown:
            print(f"\r{' ' * len(self._shown)}\r", end="", file=sys.stderr, flush=True)

    @staticmethod
    def _is_watched() -> bool:
        return sys.stderr.isatty() or "ipykernel" in sys.modules
