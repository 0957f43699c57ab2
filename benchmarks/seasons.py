"""Seasonal and large deterministic models, against a scipy script or an older build.

Set POPFUN_OLDER to the path of another build's PopFun.Cli.dll for the ratios against it.
"""

import csv
import json
import math
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from harness import SHARED, Run, popfun, report, run

OLDER = os.environ.get("POPFUN_OLDER")
THERMAL_CURVE = "if(T > 13.35, if(T < 40.08, 2.02e-4 * T * (T - 13.35) * sqrt(40.08 - T), 0), 0)"
STAGES = 200


def saved(folder: str, name: str, model: dict[str, Any]) -> Path:
    path = Path(folder) / f"{name}.json"
    path.write_text(json.dumps(model))
    return path


def older(*arguments: object, repeats: int = 1) -> Run:
    return run(["dotnet", str(OLDER), *map(str, arguments), "--threads", "1", "--format", "json"], repeats)


def thermal(temperature: str, days: int, series: dict[str, Any] | None = None) -> dict[str, Any]:
    return {"time": "continuous", "period": days, **({"series": series} if series else {}),
            "parameters": {"T": temperature, "a": THERMAL_CURVE},
            "environments": {"e": {"births": [[0, "2 * a"], ["a / 2", 0]], "losses": [[0.1, 0], [0, 0.2]]}}}


def weather(days: int, interpolate: str) -> dict[str, Any]:
    with (SHARED / "data" / "seattle-weather.csv").open() as table:
        highs = [float(row["temp_max"]) for row in csv.DictReader(table)]
    return thermal("air(t) + 6", days, {"air": {"values": highs[:days], "interpolate": interpolate}})


def maturing() -> tuple[np.ndarray, np.ndarray]:
    """Mean births and losses of a chain of stages, of which the last three quarters breed."""
    births = np.zeros((STAGES, STAGES))
    births[0, STAGES // 4:] = 0.6
    return births, 20.1 * np.eye(STAGES) - 20 * np.eye(STAGES, k=-1)


def scipy_r0(births: np.ndarray, losses: np.ndarray, season: Callable[[float], float]) -> tuple[float, float]:
    """R0 from the monodromy matrix over a period of 1, and the seconds that it takes."""
    size, began = len(births), time.perf_counter()

    def log_root(r0: float) -> float:
        def slope(t: float, state: np.ndarray) -> np.ndarray:
            return ((season(t) / r0 * births - losses) @ state.reshape(size, size)).ravel()

        end = solve_ivp(slope, (0, 1), np.eye(size).ravel(), "DOP853", t_eval=[1], rtol=1e-11, atol=1e-13).y
        return math.log(max(abs(np.linalg.eigvals(end.reshape(size, size)))))

    return brentq(log_root, 0.5, 10, xtol=1e-11), time.perf_counter() - began


def thermal_curve(folder: str) -> None:
    model = saved(folder, "thermal", thermal("22 + 10 * sin(2 * pi * t / 365)", 365))
    whole, alone = popfun("analyze", model), popfun("analyze", model, "--report", "r0")
    report("Thermal curve: `analyze` / R0 alone", whole.seconds / alone.seconds, at_most=3,
           detail=f"{whole.seconds:.2f} s")
    for days in (365, 1461):
        linear = popfun("analyze", saved(folder, "linear", weather(days, "linear")))
        steps = saved(folder, "steps", weather(days, "step"))
        base = older("analyze", steps, repeats=3) if OLDER else popfun("analyze", steps)
        report(f"{days:,} days of weather: linear / steps{' in the older build' if OLDER else ''}",
               linear.seconds / base.seconds, at_most=2, detail=f"{linear.seconds:.2f} s")


def many_stages(folder: str) -> None:
    births, losses = maturing()
    cells = [[f"{cell} * (1 + 0.8 * cos(2 * pi * t))" if cell else 0 for cell in row] for row in births]
    model = saved(folder, "stages", {"time": "continuous", "period": 1,
                                     "environments": {"e": {"births": cells, "losses": losses.tolist()}}})
    whole, alone = popfun("analyze", model), popfun("analyze", model, "--report", "r0")
    name, r0 = f"{STAGES} seasonal stages", alone.json()["r0"]["value"]
    report(f"{name}: `analyze` / R0 alone", whole.seconds / alone.seconds, at_most=3, detail=f"{whole.seconds:.2f} s")
    if OLDER:
        base = older("analyze", model)
        assert abs(base.json()["r0"]["value"] - r0) < 1e-8
        report(f"{name}: `analyze` / the older build", whole.seconds / base.seconds, at_most=0.2,
               detail=f"{base.seconds:.1f} s")
    else:
        truth, seconds = scipy_r0(births, losses, lambda t: 1 + 0.8 * math.cos(math.tau * t))
        assert abs(truth - r0) < 1e-8
        report(f"{name}: R0 by scipy / by PopFun", seconds / alone.seconds, detail=f"{seconds:.1f} s")


def dense_chain(folder: str) -> None:
    random, count = np.random.default_rng(1), 1000
    chances = random.random((count, count))
    np.savetxt(Path(folder) / "chain.csv", chances / chances.sum(axis=1, keepdims=True), "%.10g", ",")
    years = {f"e{index}": {"births": [[0, 0.5 * a, 2 * b], [0, 0, 0], [0, 0, 0]],
                           "survival": [[0, 0, 0], [0.3 + 0.3 * c, 0.2, 0], [0, 0.3 + 0.3 * d, 0.6]]}
             for index, (a, b, c, d) in enumerate(random.random((count, 4)).tolist())}
    model = saved(folder, "chain", {"parameters": {"p": 1}, "environments": years,
                                    "switching": {"from-rows": {"file": "chain.csv"}}})
    # A sweep is how every build can be asked for these keys alone.
    question = ["sweep", model, "--vary", "p=1", "--report", "meanGrowthRate,meanR0"]
    seconds, name = popfun(*question).seconds, "Mean and R* of a dense chain of 1,000"
    if OLDER:
        report(f"{name} / the older build", seconds / older(*question, repeats=3).seconds, at_most=0.2,
               detail=f"{seconds:.2f} s, reading included")
    else:
        report(f"{name}: seconds", seconds, detail="reading included")


def leslie(folder: str) -> None:
    random, ages = np.random.default_rng(1), 2000
    matrix = np.diag(random.uniform(0.995, 0.9999, ages - 1), -1)
    matrix[0, 100:] = random.uniform(0.002, 0.01, ages - 100)
    path = Path(folder) / "leslie.csv"
    np.savetxt(path, matrix, "%.6g", ",")
    found = popfun("analyze", path, "--birth-rows", 1)
    report("2,000 Leslie ages: seconds", found.seconds, detail=f"{found.megabytes:.0f} MB")
    if OLDER:
        base = older("analyze", path, "--birth-rows", 1)
        report("2,000 Leslie ages / the older build", found.seconds / base.seconds,
               detail=f"{base.seconds:.1f} s, {base.megabytes:.0f} MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for part in (thermal_curve, many_stages, dense_chain, leslie):
            part(folder)


if __name__ == "__main__":
    main()
