"""Time to a given half-width on r against the textbook estimator; the cost of R0; threads; memory; `dotnet fsi`."""

import tempfile
from concurrent.futures import ThreadPoolExecutor

from harness import ROOT, Run, in_turns, popfun, report, run
from models import field_files, field_matrices, in_process, textbook, write


def analyze(name: str, tolerance: float, *more: object, threads: int = 1, repeats: int = 3) -> Run:
    return popfun("analyze", *field_files(name), "--switching", "independent", "--tolerance", tolerance, *more,
                  threads=threads, repeats=repeats)


def side_by_side() -> float:
    """The seconds of two separate runs at once, which shows what the machine's second core is worth."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: analyze("calathea", 1e-7, repeats=1).seconds, range(2)))


def main() -> None:
    for name, tolerance, target in [("hudsonia", 1e-7, 1e4), ("hudsonia", 1e-8, 1e6), ("calathea", 2e-7, 1e4)]:
        plain, ours = textbook(field_matrices(name)), analyze(name, tolerance)
        report(f"Textbook C over PopFun, r of {name} to ±{tolerance:g}", plain.seconds_for(tolerance) / ours.seconds,
               at_least=target, detail=f"{plain.seconds_for(tolerance):.3g} s projected, against {ours.seconds:.2f} s")

    short, long = analyze("calathea", 1e-6), analyze("calathea", 1e-7, repeats=1)
    report("Memory for 100 times the steps", long.megabytes / short.megabytes, at_most=1.5,
           detail=f"{long.megabytes:.0f} MB against {short.megabytes:.0f} MB")

    with tempfile.TemporaryDirectory() as folder:
        path = write(folder, field_matrices("calathea"))
        script = ["dotnet", "fsi", str(ROOT / "benchmarks" / "scripted.fsx"), str(path), "1e-7"]
        one, two, pair, scripted, called = in_turns(lambda: analyze("calathea", 1e-7, repeats=1).seconds,
                                                    lambda: analyze("calathea", 1e-7, repeats=1, threads=2).seconds,
                                                    side_by_side,
                                                    lambda: float(run(script, 1).output),
                                                    lambda: in_process("growth", path, 1e-7)[0])
        report("Two threads over one", one / two, at_least=1.7,
               detail=f"{one:.2f} s against {two:.2f} s; two separate processes gain {2 * one / pair:.2f}")
        report("r from `dotnet fsi` over the tool", scripted / one, at_most=1.5, detail=f"{scripted:.2f} s in the call")
        report("r from a program with default settings over the tool", called / one, at_most=1.5,
               detail=f"{called:.2f} s in the call")
        rate, r0 = in_process("reproduction", write(folder, field_matrices("calathea"), births=True), 2e-7)
        report("R0 over a run of r of the same length", r0 / rate, at_most=3, detail=f"{r0:.2f} s against {rate:.2f} s")
