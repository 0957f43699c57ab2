"""A small `analyze` from R and from Python, against starting the command for it as each language would."""

import os
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

from harness import NATIVE, ROOT, in_turns, report


def from_python(command: list[str]) -> list[float]:
    sys.path.insert(0, str(ROOT / "clients" / "python" / "src"))
    import popfun

    def call() -> None:
        assert abs(popfun.analyze([[0, 2], [0.5, 0.5]], birth_rows=[1]).r0 - 2) < 1e-9

    def start() -> None:
        subprocess.run(command, capture_output=True, check=True)

    return in_turns(lambda: timeit.timeit(call, number=1000) / 1000, lambda: timeit.timeit(start, number=20) / 20, rounds=5)


def from_r(command: list[str], library: str) -> list[float]:
    subprocess.run(["R", "CMD", "INSTALL", f"--library={library}", ROOT / "clients" / "r"], check=True, capture_output=True)
    timed = subprocess.check_output(["Rscript", ROOT / "benchmarks" / "calls.R", *command], env={**os.environ, "R_LIBS": library})
    return list(map(float, timed.split()))


def main() -> None:
    os.environ["POPFUN_COMMAND"] = NATIVE[0]
    with tempfile.TemporaryDirectory() as folder:
        (matrix := Path(folder, "plant.csv")).write_text("0,2\n0.5,0.5\n")
        command = [*NATIVE, "analyze", str(matrix), "--birth-rows=1", "--format=json"]
        for name, (call, start) in {"R": from_r(command, folder), "Python": from_python(command)}.items():
            report(f"A small `analyze` from {name}, over a process start", call / start,
                   f"{1000 * call:.2f} ms against {1000 * start:.1f} ms")
