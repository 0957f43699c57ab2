"""Seasonal and large deterministic models, against a scipy script or a simpler question."""

import csv
import json
import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from harness import SHARED, popfun, report
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

THERMAL_CURVE = "if(T > 13.35, if(T < 40.08, 2.02e-4 * T * (T - 13.35) * sqrt(40.08 - T), 0), 0)"
STAGES = 200


def saved(folder: str, name: str, model: dict[str, Any]) -> Path:
    path = Path(folder) / f"{name}.json"
    path.write_text(json.dumps(model))
    return path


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


def seasonal_stages(folder: str) -> Path:
    births, losses = maturing()
    cells = [[f"{cell} * (1 + 0.8 * cos(2 * pi * t))" if cell else 0 for cell in row] for row in births]
    return saved(folder, "stages", {"time": "continuous", "period": 1,
                                    "environments": {"e": {"births": cells, "losses": losses.tolist()}}})


def dense_chain(folder: str) -> Path:
    random, count = np.random.default_rng(1), 1000
    chances = random.random((count, count))
    np.savetxt(Path(folder) / "chain.csv", chances / chances.sum(axis=1, keepdims=True), "%.10g", ",")
    years = {f"e{index}": {"births": [[0, 0.5 * a, 2 * b], [0, 0, 0], [0, 0, 0]],
                           "survival": [[0, 0, 0], [0.3 + 0.3 * c, 0.2, 0], [0, 0.3 + 0.3 * d, 0.6]]}
             for index, (a, b, c, d) in enumerate(random.random((count, 4)).tolist())}
    return saved(folder, "chain", {"parameters": {"p": 1}, "environments": years,
                                   "switching": {"from-rows": {"file": "chain.csv"}}})


def leslie(folder: str, ages: int) -> Path:
    random, path = np.random.default_rng(1), Path(folder) / "leslie.csv"
    matrix = np.diag(random.uniform(0.995, 0.9999, ages - 1), -1)
    matrix[0, 100:] = random.uniform(0.002, 0.01, ages - 100)
    np.savetxt(path, matrix, "%.6g", ",")
    return path


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        model = saved(folder, "thermal", thermal("22 + 10 * sin(2 * pi * t / 365)", 365))
        whole, alone = popfun("analyze", model), popfun("analyze", model, "--report", "r0")
        report("A thermal curve: `analyze` over R0 alone", whole.seconds / alone.seconds, f"{whole.seconds:.3f} s")
        linear, steps = (popfun("analyze", saved(folder, kind, weather(1461, kind))) for kind in ("linear", "step"))
        report("The same on 1,461 days of weather: interpolated over steps", linear.seconds / steps.seconds,
               f"{linear.seconds:.2f} s")

        model = seasonal_stages(folder)
        whole, alone = popfun("analyze", model), popfun("analyze", model, "--report", "r0")
        report(f"{STAGES} seasonal stages: `analyze` over R0 alone", whole.seconds / alone.seconds, f"{whole.seconds:.2f} s")
        truth, seconds = scipy_r0(*maturing(), lambda t: 1 + 0.8 * math.cos(math.tau * t))
        assert abs(truth - alone.json()["r0"]["value"]) < 1e-8
        report("scipy over PopFun, their R0", seconds / alone.seconds, f"{seconds:.1f} s against {alone.seconds:.2f} s")

        model = dense_chain(folder)
        solved, read = popfun("analyze", model, "--report", "meanGrowthRate,meanR0"), popfun("check", model)
        report("The mean and R\\* of a dense chain of 1,000 environments, over `check`", solved.seconds / read.seconds,
               f"{solved.seconds:.2f} s")
        short, long = (popfun("analyze", leslie(folder, ages), "--birth-rows", 1) for ages in (1000, 2000))
        report("`analyze` of 2,000 Leslie ages over 1,000, from a file of all their cells", long.seconds / short.seconds,
               f"{long.seconds:.2f} s and {long.megabytes:.0f} MB")
