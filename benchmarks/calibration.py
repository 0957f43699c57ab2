"""A fit with its profile ranges against scipy's, and against a tenth of the observations. All are whole processes."""

import json
import math
import random
import sys
import tempfile
from pathlib import Path

from harness import ROOT, Run, popfun, report, run

# Boys in bed on each day of an outbreak of influenza (British Medical Journal 1978).
SCHOOL = ROOT.parent / "shared" / "data" / "boarding-school.csv"


def uniform(low: float, high: float) -> dict:
    return {"law": "uniform", "min": low, "max": high}


def against_scipy(folder: Path) -> None:
    table, model = SCHOOL, folder / "school.json"
    model.write_text(json.dumps({
        "time": "continuous", "unit": "day", "compartments": {"S": 762, "I": 1}, "infected": ["I"],
        "flows": [{"from": "S", "to": "I", "rate": "beta * S * I / 763"}, {"from": "I", "each": "gamma"}],
        "parameters": {"beta": 2, "gamma": 0.4, "k": 30},
        "uncertain": {"beta": uniform(0.5, 4), "gamma": uniform(0.1, 1.5), "k": uniform(0.5, 500)},
        "observations": {"file": str(table), "time": "date", "origin": "1978-01-21",
                         "columns": {"in_bed": {"law": "negative-binomial", "mean": "I", "dispersion": "k"}}},
    }))
    ours, theirs = popfun("calibrate", model), run([sys.executable, str(ROOT / "benchmarks" / "scipy_calibrate.py"), str(table)])
    for name, (low, high) in theirs.json().items():
        found = ours.json()["parameters"][name]
        assert math.isclose(found["low"], low, rel_tol=0.005) and math.isclose(found["high"], high, rel_tol=0.005), name
    report("The boarding school with profile ranges, scipy over PopFun", theirs.seconds / ours.seconds,
           f"{theirs.seconds:.2f} s against {ours.seconds:.3f} s")


def endemic(folder: Path, days: int) -> Run:
    """An SIS infection that rises as a logistic curve to a fifth of the population, counted daily."""
    draw, table, model = random.Random(1), folder / "endemic.csv", folder / "endemic.json"
    ill = (2000 / (1 + 199 * math.exp(-0.05 * day)) for day in range(1, days + 1))
    table.write_text("day,ill\n" + "".join(f"{day},{draw.gauss(mean, 20)}\n" for day, mean in enumerate(ill, 1)))
    model.write_text(json.dumps({
        "time": "continuous", "compartments": {"S": 9990, "I": 10}, "infected": ["I"], "parameters": {"beta": 0.4, "gamma": 0.3},
        "flows": [{"from": "S", "to": "I", "rate": "beta * S * I / 10000"}, {"from": "I", "to": "S", "each": "gamma"}],
        "uncertain": {"beta": uniform(0.05, 1), "gamma": uniform(0.05, 1)},
        "observations": {"file": table.name, "time": "day", "columns": {"ill": {"law": "normal", "mean": "I", "sd": 20}}},
    }))
    found = popfun("calibrate", model, repeats=1)
    assert abs(found.json()["parameters"]["beta"]["estimate"] - 0.25) < 0.005
    return found


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        against_scipy(Path(name))
        many, few = (endemic(Path(name), days).seconds for days in (10_000, 1000))
        report("A fit to 10,000 daily observations over 1,000", many / few, f"{many:.2f} s against {few:.2f} s")
