"""The native command against an empty .NET program and against the JIT's code; and a list of matrices from R."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from harness import CLIENTS, NATIVE, ROOT, TOOL, in_turns, popfun, report, run
from models import field_files

REPEATS = 20
EMPTY = """<Project Sdk="Microsoft.NET.Sdk">
  <PropertyGroup><OutputType>Exe</OutputType><TargetFramework>net10.0</TargetFramework></PropertyGroup>
</Project>"""
# Each takes seconds, so that starting and compiling count for little.
KERNELS = {
    "sampled r": ["analyze", *field_files("calathea"), "--switching", "independent", "--tolerance", 2e-11],
    "simulated paths": ["simulate", "example:leslie-independent", "--until", 50, "--paths", 1_000_000],
    "the seasonal integrator": ["sweep", "example:chikungunya", "--vary", "swing=0.05:0.95:3000", "--report", "r0"],
}


def start_up(folder: Path) -> None:
    (folder / "empty.csproj").write_text(EMPTY)
    (folder / "Program.cs").write_text("return;")
    subprocess.run(["dotnet", "build", folder, "-c", "Release", "-o", folder / "out", "--disable-build-servers"],
                   check=True, stdout=subprocess.DEVNULL)
    empty = run(["dotnet", str(folder / "out" / "empty.dll")], REPEATS).seconds
    for name, program in [("natively", NATIVE), ("by the .NET tool", TOOL)]:
        seconds = run([*program, "analyze", str(ROOT / "examples" / "models" / "songbird.yaml")], REPEATS).seconds
        report(f"`analyze` of a small model {name}, over an empty .NET program", seconds / empty,
               f"{1000 * seconds:.0f} ms against {1000 * empty:.0f} ms")


def seconds_of(arguments: list[object], program: list[str]) -> float:
    return popfun(*arguments, program=program, repeats=1).seconds


def from_r(library: Path) -> None:
    subprocess.run(["R", "CMD", "INSTALL", f"--library={library}", *CLIENTS.glob("popfun_*.tar.gz")], check=True,
                   capture_output=True)
    timed = subprocess.check_output(["Rscript", ROOT / "benchmarks" / "eigen.R"],
                                    env={**os.environ, "R_LIBS": str(library), "OPENBLAS_NUM_THREADS": "1"})
    ours, loop = map(float, timed.split())
    report("`batch` of 10,000 matrices from R, over a loop of `eigen`", ours / loop, f"{ours:.2f} s against {loop:.2f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder))
        for name, arguments in KERNELS.items():
            native, compiled = in_turns(*(partial(seconds_of, arguments, program) for program in (NATIVE, TOOL)))
            report(f"Native over the .NET tool, {name}", native / compiled, f"{native:.2f} s against {compiled:.2f} s")
        from_r(Path(folder))
