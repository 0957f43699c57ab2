"""Whole individuals in large populations against small ones. All are whole processes."""

import json
import tempfile
from pathlib import Path

from harness import Run, popfun, report

HOSTS = 1e6


def with_vectors(folder: Path, mosquitoes: float) -> Run:
    """Each host infects the same number of mosquitoes, so the chance is 2/3 whatever their number."""
    path = folder / "vectors.json"
    path.write_text(json.dumps({
        "time": "continuous", "compartments": {"Sv": mosquitoes, "Iv": 0, "Sh": HOSTS, "Ih": 1}, "infected": ["Iv", "Ih"],
        "flows": [{"to": "Sv", "rate": 0.1 * mosquitoes}, {"from": ["Sv", "Iv"], "each": 0.1},
                  {"from": "Sv", "to": "Iv", "rate": f"Sv * Ih / {mosquitoes}"},
                  {"from": "Sh", "to": "Ih", "rate": f"0.1 * Iv * Sh / {HOSTS}"}, {"from": "Ih", "each": 0.2}],
    }))
    found = popfun("analyze", path, "--report", "outbreakProbability", "--count", "Ih", "--tolerance", 0.01)
    chance = found.json()["outbreakProbability"]["value"]
    assert abs(chance - 2 / 3) < 0.02, chance
    return found


def whole_epidemics(folder: Path, people: float, paths: int = 1000, repeats: int = 3) -> Run:
    path = folder / "seir.json"
    path.write_text(json.dumps({
        "time": "continuous", "compartments": {"S": people - 10, "E": 0, "I": 10, "R": 0}, "infected": ["E", "I"],
        "flows": [{"from": "S", "to": "E", "rate": "0.5 * S * I / (S + E + I + R)"},
                  {"from": "E", "to": "I", "each": 0.25}, {"from": "I", "to": "R", "each": 0.2}],
    }))
    found = popfun("analyze", path, "--report", "peak,infections", "--individuals", "--paths", paths, repeats=repeats)
    share = found.json()["infections"]["value"] / people
    assert abs(share - 0.8926) < 0.01, share
    return found


def compare(name: str, large: Run, small: Run) -> None:
    report(name, large.seconds / small.seconds, f"{large.seconds:.2f} s against {small.seconds:.2f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        compare("`outbreakProbability` to ±0.01, ten million mosquitoes over ten thousand",
                with_vectors(folder, 1e7), with_vectors(folder, 1e4))
        compare("1,000 whole SEIR epidemics of individuals, ten million people over a hundred thousand",
                whole_epidemics(folder, 1e7), whole_epidemics(folder, 1e5))
        many, few = (whole_epidemics(folder, 1e4, paths, 1).megabytes for paths in (40_000, 4000))
        report("Their memory in ten thousand people, 40,000 paths over 4,000", many / few,
               f"{many:.0f} MB against {few:.0f} MB")
