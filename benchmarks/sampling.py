"""Time to a given half-width on r against the textbook estimator; the cost of R0; threads; memory; `dotnet fsi`."""

import tempfile

from harness import ROOT, popfun, report, run
from models import field_files, field_matrices, in_process, textbook, write


def analyze(name: str, tolerance: float, *more: object, threads: int = 1):
    return popfun("analyze", *field_files(name), "--switching", "independent", "--tolerance", tolerance, *more,
                  threads=threads)


def main() -> None:
    for name, tolerance, target in [("hudsonia", 1e-7, 1e4), ("hudsonia", 1e-8, 1e6), ("calathea", 2e-7, 1e4)]:
        plain, ours = textbook(field_matrices(name)), analyze(name, tolerance)
        report(f"Textbook C over PopFun, r of {name} to ±{tolerance:g}", plain.seconds_for(tolerance) / ours.seconds,
               at_least=target, detail=f"{plain.seconds_for(tolerance):.3g} s projected, against {ours.seconds:.2f} s")

    short, long = analyze("calathea", 1e-6), analyze("calathea", 1e-7)
    report("Memory for 100 times the steps", long.megabytes / short.megabytes, at_most=1.5,
           detail=f"{long.megabytes:.0f} MB against {short.megabytes:.0f} MB")
    both = analyze("calathea", 1e-7, threads=2)
    report("Two threads over one", long.seconds / both.seconds, at_least=1.7,
           detail=f"{long.seconds:.2f} s against {both.seconds:.2f} s")

    with tempfile.TemporaryDirectory() as folder:
        path = write(folder, field_matrices("calathea"))
        scripted = float(run(["dotnet", "fsi", str(ROOT / "benchmarks" / "scripted.fsx"), str(path), "1e-7"], 1).output)
        report("r from `dotnet fsi` over the tool", scripted / long.seconds, at_most=1.5,
               detail=f"{scripted:.2f} s in the call, against {long.seconds:.2f} s")
        [called] = in_process("growth", path, 1e-7)
        report("r from a program with default settings over the tool", called / long.seconds, at_most=1.5,
               detail=f"{called:.2f} s in the call")
        rate, r0 = in_process("reproduction", write(folder, field_matrices("calathea"), births=True), 2e-7)
        report("R0 over a run of r of the same length", r0 / rate, at_most=3, detail=f"{r0:.2f} s against {rate:.2f} s")
