"""`analyze` on a small constant model, against dotnet running an empty program."""

import subprocess
import tempfile
from pathlib import Path

from harness import ROOT, TOOL, report, run

REPEATS = 20
EMPTY = """<Project Sdk="Microsoft.NET.Sdk">
  <PropertyGroup><OutputType>Exe</OutputType><TargetFramework>net10.0</TargetFramework></PropertyGroup>
</Project>"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "empty.csproj").write_text(EMPTY)
        (folder / "Program.cs").write_text("return;")
        subprocess.run(["dotnet", "build", name, "-c", "Release", "-o", folder / "out", "--disable-build-servers"],
                       check=True, stdout=subprocess.DEVNULL)
        (folder / "matrix.csv").write_text(",young,old\nyoung,0.2,1.5\nold,0.4,0.7\n")
        empty = run(["dotnet", str(folder / "out" / "empty.dll")], REPEATS).seconds
        inputs = {"model file": [str(ROOT / "examples" / "models" / "songbird.yaml")],
                  "matrix file": [str(folder / "matrix.csv"), "--birth-rows", "1"]}
        for kind, arguments in inputs.items():
            seconds = run([*TOOL, "analyze", *arguments], REPEATS).seconds
            report(f"Start-up: `analyze` of a small {kind} over an empty program", seconds / empty, at_most=3,
                   detail=f"{1000 * seconds:.0f} ms and {1000 * empty:.0f} ms")


if __name__ == "__main__":
    main()
