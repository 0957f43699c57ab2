"""What the benchmarks share: timing whole processes, and printing ratios."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
CLIENTS = ROOT / "artifacts" / "clients"
# A command that is already built, to measure in place of a fresh one.
GIVEN = os.environ.get("POPFUN_COMMAND")
NATIVE = [GIVEN or str(CLIENTS / "popfun")]
TOOL = ["dotnet", str(ROOT / "artifacts" / "cli" / "PopFun.Cli.dll")]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: str

    def json(self) -> Any:
        return json.loads(self.output)


def run_once(command: list[str]) -> Run:
    with tempfile.TemporaryFile("w+") as output, tempfile.NamedTemporaryFile("r") as memory:
        began = time.perf_counter()
        # GNU time measures the command alone; a child of Python would inherit Python's peak.
        subprocess.run(["/usr/bin/time", "-f", "%M", "-o", memory.name, *command], stdout=output, check=True,
                       env={**os.environ, "OPENBLAS_NUM_THREADS": "1"})
        seconds = time.perf_counter() - began
        output.seek(0)
        return Run(seconds, int(memory.read()) / 1024, output.read())


def run(command: list[str], repeats: int = 3) -> Run:
    """The fastest of several runs, since other work on the machine only ever adds time."""
    return min((run_once(command) for _ in range(repeats)), key=lambda each: each.seconds)


def in_turns(*timings: Callable[[], float], rounds: int = 3) -> list[float]:
    """The least of each timing. They take turns, so that a busy spell of the machine does not fall on one alone."""
    return [min(times) for times in zip(*([timing() for timing in timings] for _ in range(rounds)), strict=True)]


def popfun(*arguments: object, repeats: int = 3, threads: int = 1, form: str = "json", program: list[str] = NATIVE) -> Run:
    return run([*program, *map(str, arguments), "--threads", str(threads), "--format", form], repeats)


def report(name: str, figure: float, detail: str = "") -> None:
    """Prints one row of a Markdown table."""
    print(f"| {name} | {float(f'{figure:.3g}'):,.10g} | {detail} |", flush=True)
