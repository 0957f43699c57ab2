"""A sweep of the seasonal R0 of chikungunya against a plain scipy script, at the same accuracy."""

import time

import numpy as np
from harness import SHARED, popfun, report
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

POINTS, SAMPLE = 1000, range(0, 1000, 111)


def scipy_r0(swing: float) -> float:
    contact, death = 0.53 * 1.2 / 7, 1 / 30
    rates = -np.array([[1 / 7 + death, 0, 0, 0], [-1 / 7, death, 0, 0], [0, -1 / 4, 1 / 4, 0], [0, 0, -1 / 4, 1 / 7]])

    def growth(divisor: float) -> float:
        def change(day: float, flat: np.ndarray) -> np.ndarray:
            rates[0, 3] = contact * (1 + swing * np.cos(2 * np.pi * day / 360 - 2 * np.pi / 12)) / divisor
            return (rates @ flat.reshape(4, 4)).ravel()

        year = solve_ivp(change, (0, 360), np.eye(4).ravel(), method="DOP853", rtol=1e-10, atol=1e-13).y[:, -1]
        return np.log(np.abs(np.linalg.eigvals(year.reshape(4, 4))).max())

    return brentq(growth, 1, 10, xtol=1e-10)


def main() -> None:
    ours = popfun("sweep", SHARED / "conformance" / "models" / "chikungunya.yaml", "--vary", f"swing=0.05:0.95:{POINTS}",
                  "--report", "r0", repeats=2)
    rows = ours.json()["rows"]
    began = time.perf_counter()
    theirs = [scipy_r0(rows[index]["key"]["swing"]) for index in SAMPLE]
    seconds = (time.perf_counter() - began) * POINTS / len(SAMPLE)
    apart = max(abs(rows[index]["result"]["r0"]["value"] - value) for index, value in zip(SAMPLE, theirs, strict=True))
    assert apart < 1e-8, apart
    report("scipy over PopFun, 1,000 seasonal R0s", seconds / ours.seconds,
           detail=f"{seconds:.0f} s projected, against {ours.seconds:.2f} s; they agree to {apart:.0e}")
