"""The seasonal R0 of an SEIR model with age groups, from its flows, against a plain scipy script at the same accuracy."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import popfun, report
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

FEW, MANY = 18, 85
POINTS, SAMPLE = 100, (0, 50, 99)
LATENT, RECOVERY, TRANSMISSION = 1 / 3, 1 / 5, 0.04


def sizes(groups: int) -> np.ndarray:
    return np.linspace(1500, 500, groups)


def contacts(groups: int) -> np.ndarray:
    """Invented: most with one's own age, some with one's parents and children, and about ten a day in all."""
    ages = np.linspace(0, 85, groups)
    gap = np.abs(ages[:, None] - ages[None, :])
    weights = (0.1 + np.exp(-gap / 6) + 0.4 * np.exp(-(((gap - 30) / 6) ** 2))) * sizes(groups)[None, :]
    return 10 * weights / weights.sum(axis=1).mean()


def model(groups: int) -> str:
    return json.dumps({
        "time": "continuous", "period": 365, "groups": [f"age{index}" for index in range(groups)],
        "compartments": {"S": sizes(groups).tolist(), "E": 0, "I": 0, "R": 0}, "infected": ["E", "I"],
        "parameters": {"swing": 0.3, "beta": f"{TRANSMISSION} * (1 + swing * cos(2 * pi * t / 365))", "N": "S + E + I + R",
                       "contacts": contacts(groups).tolist()},
        "flows": [{"from": "S", "to": "E", "rate": "beta * S * mix(contacts, I / N)"},
                  {"from": "E", "to": "I", "each": LATENT}, {"from": "I", "to": "R", "each": RECOVERY}],
    })


def scipy_r0(groups: int, swing: float) -> float:
    one, none = np.eye(groups), np.zeros((groups, groups))
    births = np.block([[none, TRANSMISSION * contacts(groups) * np.outer(sizes(groups), 1 / sizes(groups))], [none, none]])
    losses = np.block([[LATENT * one, none], [-LATENT * one, RECOVERY * one]])

    def growth(divisor: float) -> float:
        def change(day: float, flat: np.ndarray) -> np.ndarray:
            rates = births * ((1 + swing * np.cos(2 * np.pi * day / 365)) / divisor) - losses
            return (rates @ flat.reshape(losses.shape)).ravel()

        year = solve_ivp(change, (0, 365), np.eye(2 * groups).ravel(), method="DOP853", rtol=1e-10, atol=1e-13).y[:, -1]
        return np.log(np.abs(np.linalg.eigvals(year.reshape(losses.shape))).max())

    return brentq(growth, 1, 4, xtol=1e-10)


def sweep(path: Path, groups: int, points: int) -> tuple[float, list[tuple[float, float]]]:
    """The seconds for each R0, with the start of the process shared among them, and each swing with its R0."""
    path.write_text(model(groups))
    ours = popfun("sweep", path, "--vary", f"swing=0.05:0.6:{points}", "--report", "r0", repeats=2)
    return ours.seconds / points, [(row["key"]["swing"], row["result"]["r0"]["value"]) for row in ours.json()["rows"]]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "seir.json"
        few, rows = sweep(path, FEW, POINTS)
        alone = popfun("analyze", path, "--report", "r0").seconds
        many, _ = sweep(path, MANY, 10)
    began = time.perf_counter()
    apart = max(abs(scipy_r0(FEW, rows[index][0]) - rows[index][1]) for index in SAMPLE)
    theirs = (time.perf_counter() - began) / len(SAMPLE)
    assert apart < 1e-8, apart
    report(f"scipy over PopFun, the seasonal R0 of {FEW} groups from flows", theirs / alone,
           detail=f"{theirs:.2f} s against {alone:.3f} s; they agree to {apart:.0e}")
    report("The same for each point of a sweep", theirs / few, detail=f"{few:.4f} s")
    report(f"The same R0, {MANY} groups over {FEW}", many / few,
           detail=f"{many:.2f} s against {few:.3f} s")
