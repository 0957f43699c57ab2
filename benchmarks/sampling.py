"""Time to a given half-width on r against the textbook estimator and a scipy script; R0; threads; `dotnet fsi`."""

import sys
import tempfile
from typing import Any

from harness import ROOT, Run, in_turns, popfun, report, run
from models import field_files, field_matrices, in_process, textbook, write

# Fine enough that calathea takes longer than starting the process.
FINE = 1e-10


def field(command: str, name: str, tolerance: float, **how: Any) -> Run:
    return popfun(command, *field_files(name), "--switching", "independent", "--tolerance", tolerance, **how)


def main() -> None:
    for name, tolerance in [("hudsonia", 1e-13), ("calathea", 1e-9)]:
        plain, ours = textbook(field_matrices(name)), field("analyze", name, tolerance)
        report(f"Textbook C over PopFun, r of {name} to ±{tolerance:g}", plain.seconds_for(tolerance) / ours.seconds,
               detail=f"{plain.seconds_for(tolerance):.3g} s projected, against {ours.seconds:.2f} s")
        script = run([sys.executable, str(ROOT / "benchmarks" / "scipy_mixture.py"), str(tolerance),
                      *map(str, field_files(name))])
        value, error = map(float, script.output.split())
        assert abs(value - ours.json()["growthRate"]["value"]) < 3 * (tolerance + error)
        report("The same method in scipy over PopFun", script.seconds / ours.seconds, detail=f"{script.seconds:.2f} s")

    rate, slopes = field("analyze", "hudsonia", 1e-7), field("sensitivity", "hudsonia", 1e-7)
    report("All of hudsonia's sensitivities to ±1e-07 over its r", slopes.seconds / rate.seconds,
           detail=f"{slopes.seconds:.2f} s against {rate.seconds:.2f} s")

    with tempfile.TemporaryDirectory() as folder:
        path = write(folder, field_matrices("calathea"))
        fsi = ["dotnet", "fsi", str(ROOT / "benchmarks" / "scripted.fsx"), str(path), str(FINE)]
        one, two, scripted = in_turns(lambda: field("analyze", "calathea", FINE, repeats=1).seconds,
                                      lambda: field("analyze", "calathea", FINE, repeats=1, threads=2).seconds,
                                      lambda: float(run(fsi, 1).output))
        report(f"Two threads over one, calathea to ±{FINE:g}", one / two, detail=f"{one:.2f} s against {two:.2f} s")
        report("r from `dotnet fsi` over the command", scripted / one, detail=f"{scripted:.2f} s in the call")
        alone, r0 = in_process("reproduction", write(folder, field_matrices("calathea"), births=True), 1e-9)
        report("R0 over r to the same accuracy", r0 / alone, detail=f"{r0:.2f} s against {alone:.2f} s")
