"""The seasonal disease-free state of many age groups with crowding, against their R0 from a given state."""

import json
import tempfile
from pathlib import Path

import numpy as np
from flows import MANY, model
from harness import in_turns, popfun, report

YEAR = 365
EVERYONE = ["S", "V", "E", "I", "R"]


def with_demography(groups: int) -> str:
    """Seasonal births and vaccination, ageing, waning, and deaths that rise with the whole population."""
    written, ages = json.loads(model(groups)), np.arange(groups)
    written["compartments"]["V"] = 0
    written["parameters"] |= {
        "N": " + ".join(EVERYONE), "wave": f"cos(2 * pi * t / {YEAR})",
        "death": ((0.002 + 1e-4 * np.exp(0.085 * ages)) / YEAR).tolist(),
        "fertility": np.where((ages >= 18) & (ages < 45), 0.06 / YEAR, 0).tolist(),
        "doses": (np.where(ages < 5, 0.5, 0.02) / YEAR).tolist(),
    }
    written["flows"] += [
        {"to": "S age0", "rate": "(1 + 0.3 * wave) * mix(1, fertility * N)"},
        {"from": EVERYONE, "to": "next group", "each": 1 / YEAR},
        {"from": EVERYONE, "each": "death + 3e-10 * mix(1, N)"},
        {"from": "S", "to": "V", "each": "doses * (1 + wave)"},
        {"from": ["V", "R"], "to": "S", "each": 0.1 / YEAR},
    ]
    return json.dumps(written)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        given, crowded = Path(folder) / "given.json", Path(folder) / "crowded.json"
        given.write_text(model(MANY))
        crowded.write_text(with_demography(MANY))
        state, r0 = in_turns(lambda: popfun("analyze", crowded, "--report", "diseaseFree", repeats=1).seconds,
                             lambda: popfun("analyze", given, "--report", "r0", repeats=1).seconds)
    report(f"The disease-free state of {MANY} seasonal age groups, over their R0 from a given state", state / r0,
           detail=f"{state:.2f} s against {r0:.2f} s")
