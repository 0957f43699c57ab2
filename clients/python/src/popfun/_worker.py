"""Keeps `popfun worker` alive between calls, and exchanges lines of JSON with it.

A call takes an idle child or starts one, so only threads that call at the same time have more than one. A child ends by
itself, even during work, when its input closes or this process ends.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any, cast

from ._errors import PopFunError, Problem, warn
from ._progress import Progress

INTERRUPTED = 130
# A kept child that is found dead within this many seconds had died before the call, and is replaced.
STALE_SECONDS = 0.5
MOST_IDLE = os.cpu_count() or 1


class Worker:
    """One child. Its pipes have no buffers, so that a fork can close them without writing anything twice."""

    def __init__(self, chosen: str) -> None:
        self.chosen = chosen
        program = chosen or str(Path(__file__).parent / "bin" / ("popfun.exe" if os.name == "nt" else "popfun"))
        try:
            self.process = subprocess.Popen(
                [program, "worker"],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as failure:
            message = f"{program} cannot be run: {failure.strerror}. Set POPFUN_COMMAND to a popfun program."
            raise PopFunError(message, "no-program") from None
        self._input, self._output = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)
        # What the child wrote besides replies, such as the reason for a crash.
        self.last_words: list[str] = []

    def exchange(self, request: bytes, progress: Progress) -> dict[str, Any] | None:
        """The reply, or None if the child has died."""
        unsent = memoryview(request)
        try:
            while unsent:
                unsent = unsent[self._input.write(unsent) :]
        except OSError:
            pass  # It has died, and its output may say why.
        for line in self._lines():
            if line.startswith(b'{"status"') and line.endswith(b"\n"):
                return cast(dict[str, Any], json.loads(line))
            if line.startswith(b'{"progress"'):
                report = json.loads(line)
                progress.report(report["progress"], report["seconds"])
            elif not line.startswith(b"{"):
                self.last_words.append(line.decode(errors="replace").strip())
        return None

    def _lines(self) -> Iterator[bytes]:
        parts: list[bytes] = []
        while chunk := self._output.read(1 << 16):
            *ends, rest = chunk.split(b"\n")
            for end in ends:
                yield b"".join([*parts, end, b"\n"])
                parts = []
            parts.append(rest)
        yield b"".join(parts)

    def close_pipes(self) -> None:
        self._input.close()
        self._output.close()

    def end(self) -> int:
        """Closing its input lets the child remove any file that it has half written."""
        self.close_pipes()
        try:
            return self.process.wait(1)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()
        finally:
            _started.discard(self)


_idle: list[Worker] = []
_started: set[Worker] = set()
# Held while a child starts, so that a fork never inherits a pipe that it does not know of.
_starting = threading.RLock()


def _take() -> tuple[Worker, bool]:
    """A child for this call alone, and whether it was kept from an earlier one."""
    chosen = os.environ.get("POPFUN_COMMAND", "")
    with _starting:
        while _idle:
            kept = _idle.pop()
            if kept.chosen == chosen and kept.process.poll() is None:
                return kept, True
            kept.end()
        _started.add(worker := Worker(chosen))
    return worker, False


def _reply_to(request: bytes, progress: Progress) -> dict[str, Any]:
    while True:
        (worker, was_kept), began = _take(), time.monotonic()
        try:
            reply = worker.exchange(request, progress)
        except BaseException:
            worker.end()
            raise
        if reply is not None:
            if len(_idle) < MOST_IDLE:
                _idle.append(worker)
            else:
                worker.end()
            return reply
        is_stale, status = was_kept and time.monotonic() - began < STALE_SECONDS, worker.end()
        if is_stale:
            continue
        if status in (INTERRUPTED, -signal.SIGINT):
            raise KeyboardInterrupt
        message = f"The popfun program ended with status {status} before it answered. {' '.join(worker.last_words)}"
        raise PopFunError(message.strip(), "crashed")


def ask(request: Mapping[str, Any], progress: Any = None) -> dict[str, Any]:
    """The reply to a request. A refusal is raised, and what the program says beside its result is warned of."""
    try:
        folder = os.getcwd()
    except FileNotFoundError:
        folder = None
    line = json.dumps({**request, "folder": folder, "language": "python"}, ensure_ascii=False, allow_nan=False) + "\n"
    shown = Progress(progress)
    try:
        reply = _reply_to(line.encode(errors="surrogateescape"), shown)
    finally:
        shown.clear()
    if reply["status"] == INTERRUPTED:
        raise KeyboardInterrupt
    if problems := [Problem(**each) for each in reply.get("problems", [])]:
        raise PopFunError("\n".join(each.message for each in problems), problems=problems)
    warn(reply["warnings"])
    return reply


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().end()


def _forget_inherited() -> None:
    """In a fork the children are still the parent's. Polling one marks it as none of ours."""
    global _starting
    _starting = threading.RLock()
    for worker in _started:
        worker.close_pipes()
        worker.process.poll()
    _started.clear()
    _idle.clear()


if sys.platform != "win32":
    os.register_at_fork(
        before=lambda: _starting.acquire(), after_in_parent=lambda: _starting.release(), after_in_child=_forget_inherited
    )
