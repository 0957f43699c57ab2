"""Full epidemics against what a user would write in R, C and scipy. All are whole processes, and ask for ten digits."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from flows import LATENT, RECOVERY, TRANSMISSION, contacts, sizes
from harness import ROOT, Run, popfun, report, run

HERE = ROOT / "benchmarks"
LOW, HIGH, POINTS, GROUPS = 0.3, 0.9, 1000, 100
ACCURACY = 1e-10
PROGRESS = [{"from": "E", "to": "I", "each": "sigma"}, {"from": "I", "to": "R", "each": "gamma"}]
RATES = {"sigma": LATENT, "gamma": RECOVERY, "N": "S + E + I + R"}


def with_demography() -> str:
    return json.dumps({
        "time": "continuous", "compartments": {"S": 999990, "E": 0, "I": 10, "R": 0}, "infected": ["E", "I"],
        "parameters": {"beta": 0.5, "mu": 4e-5, **RATES},
        "flows": [{"from": "S", "to": "E", "rate": "beta * S * I / N"}, *PROGRESS,
                  {"to": "S", "rate": "mu * N"}, {"from": ["S", "E", "I", "R"], "each": "mu"}],
    })


def in_groups() -> str:
    return json.dumps({
        "time": "continuous", "groups": [f"age{index}" for index in range(GROUPS)],
        "compartments": {"S": sizes(GROUPS).tolist(), "E": 0, "I": 0.1, "R": 0}, "infected": ["E", "I"],
        "parameters": {"beta": TRANSMISSION, "contacts": contacts(GROUPS).tolist(), **RATES},
        "flows": [{"from": "S", "to": "E", "rate": "beta * S * mix(contacts, I / N)"}, *PROGRESS],
    })


def gap(theirs: Run, ours: list[float]) -> float:
    return float(np.abs(np.array(theirs.output.split(), dtype=float) / ours - 1).max())


def compare(name: str, ours: Run, theirs: Run, infections: list[float]) -> None:
    apart = gap(theirs, infections)
    assert apart < 1e-7, apart
    detail = f"{ours.seconds:.3f} s against {theirs.seconds:.3f} s; they agree to {apart:.0e}"
    report(name, ours.seconds / theirs.seconds, detail)


def sweep(folder: Path) -> None:
    (folder / "seir.json").write_text(with_demography())
    ours = popfun("sweep", folder / "seir.json", "--vary", f"beta={LOW}:{HIGH}:{POINTS}", "--report", "infections",
                  "--until", 200)
    infections = [row["result"]["infections"]["value"] for row in ours.json()["rows"]]
    grid = [str(LOW), str(HIGH), str(POINTS)]
    lsoda = run(["Rscript", str(HERE / "seir.R"), *grid], 2)
    compare(f"PopFun over `lsoda` in R, {POINTS:,} SEIR epidemics", ours, lsoda, infections)
    subprocess.run(["gcc", "-O3", "-march=native", "-o", folder / "seir", HERE / "seir.c"], check=True)
    loops = ([str(folder / "seir"), *grid, str(int(1000 * 1.2**trial))] for trial in range(20))
    # The loop is given the fewest steps that reach the accuracy.
    loop = next(each for each in loops if gap(run(each, 1), infections) < ACCURACY)
    compare(f"The same over a Runge-Kutta loop in C, with {loop[-1]} steps", ours, run(loop), infections)


def groups(folder: Path) -> None:
    path = folder / "groups.json"
    path.write_text(in_groups())
    ours = popfun("analyze", path, "--report", "infections", "--until", 365)
    theirs = run([sys.executable, str(HERE / "scipy_groups.py"), str(path)])
    infections = [ours.json()["infections"]["value"]]
    compare(f"PopFun over scipy's DOP853, the infections of {GROUPS} groups in a year", ours, theirs, infections)
    daily = popfun("simulate", path, "--until", 365)
    compare("The same by `simulate`, with every size and `effectiveR` on each day", daily, theirs, infections)


def well_mixed(folder: Path, count: int) -> Path:
    path = folder / f"mixed{count}.json"
    path.write_text(json.dumps({
        "time": "continuous", "groups": [f"age{index}" for index in range(count)],
        "compartments": {"S": sizes(count).tolist(), "E": 0, "I": 0.1, "R": 0}, "infected": ["E", "I"],
        "parameters": {"beta": 0.5, **RATES},
        "flows": [{"from": "S", "to": "E", "rate": "beta * S * mix(1, I) / mix(1, N)"}, *PROGRESS],
    }))
    return path


def mixing(folder: Path) -> None:
    paths = [well_mixed(folder, count) for count in (30, 300)]
    few, many = (popfun("analyze", path, "--report", "r0").seconds for path in paths)
    detail = f"{many:.2f} s against {few:.3f} s; `check` takes {popfun('check', paths[1]).megabytes:.0f} MB"
    report("R0 with `mix(1, I) / mix(1, N)`, 300 groups over 30", many / few, detail)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sweep(Path(folder))
        groups(Path(folder))
        mixing(Path(folder))
