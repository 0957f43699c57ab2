"""Doses among 16 age groups against scipy's SLSQP, with and without seasons, and against 160 groups. All are whole processes."""

import csv
import json
import math
import sys
import tempfile
from pathlib import Path

from harness import ROOT, SHARED, Run, popfun, report, run

# Millions in the United Kingdom, by five years of age.
PEOPLE = [3.56, 4.07, 4.29, 4.05, 3.96, 4.46, 4.71, 4.54, 4.53, 4.14, 4.60, 4.53, 4.13, 3.64, 3.21, 6.52]
BUDGET = 12


def contacts() -> list[list[float]]:
    with open(SHARED / "data" / "uk-contacts.csv", encoding="utf-8") as table:
        return [[float(cell) for cell in line[-16:]] for line in list(csv.reader(table))[-16:]]


def write(path: Path, parts: int = 1, swing: float = 0, shares: list[float] | None = None) -> Path:
    """Each age group is split into `parts`, which differ in their contacts and mostly meet their like. Seasons move the young."""
    ages, members = contacts(), [(age, part) for age in range(16) for part in range(parts)]
    activity = [1 + 0.4 * ((part + 0.5) / parts - 0.5) for part in range(parts)]
    rate = "0.03 * S * mix(contacts, I / people)" + (" * (1 + swing * cos(2 * pi * t / 365))" if swing else "")
    path.write_text(json.dumps({
        "time": "continuous", "groups": [f"g{index}" for index in range(len(members))], **({"period": 365} if swing else {}),
        "compartments": {"S": "people * (1 - v)", "I": 0}, "infected": ["I"],
        "flows": [{"from": "S", "to": "I", "rate": rate}, {"from": "I", "each": 0.25}],
        "parameters": {
            "people": [PEOPLE[age] / parts for age, _ in members], "v": shares or [0] * len(members),
            "swing": [swing * (age < 4) for age, _ in members],
            "contacts": [[ages[age][other] * activity[part] * (0.5 / parts + 0.5 * (part == met)) for other, met in members]
                         for age, part in members],
            "doses": "mix(1, people * v)",
        },
    }))
    return path


def optimize(model: Path, repeats: int = 3) -> Run:
    request = ["--minimize", "r0", "--over", "v=0:0.9", "--subject-to", f"doses <= {BUDGET}"]
    return popfun("optimize", model, *request, repeats=repeats)


def scipy(model: Path, *arguments: object, repeats: int = 3) -> Run:
    return run([sys.executable, str(ROOT / "benchmarks" / "scipy_optimize.py"), *map(str, (model, BUDGET, *arguments))], repeats)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours = optimize(steady := write(folder / "steady.json"))
        starts = ours.json()["starts"]
        theirs = scipy(steady, starts)
        assert -1e-4 < ours.json()["value"]["value"] - theirs.json()["value"] < 1e-8
        report("Doses among 16 age groups, scipy's SLSQP over PopFun", theirs.seconds / ours.seconds,
               f"{theirs.seconds:.2f} s against {ours.seconds:.3f} s, from {starts} starts")

        seasonal = optimize(write(folder / "seasonal.json", swing=0.3), repeats=1)
        plan = list(seasonal.json()["parameters"].values())
        timed = scipy(write(folder / "planned.json", swing=0.3, shares=plan), starts, 3, repeats=1).json()
        assert math.isclose(timed["value"], seasonal.json()["value"]["value"], rel_tol=1e-6)
        projected = timed["seconds"] * theirs.json()["evaluations"]
        report("The same with seasons", projected / seasonal.seconds,
               f"{projected:.0f} s, projected from SLSQP's evaluations without seasons, against {seasonal.seconds:.2f} s")

        many = optimize(write(folder / "many.json", parts=10), repeats=1)
        report("160 groups over 16", many.seconds / ours.seconds, f"{many.seconds:.2f} s against {ours.seconds:.3f} s")
