"""Doses among age groups by scipy's SLSQP, from several starts: scipy_optimize.py MODEL.json BUDGET STARTS [SECONDS]

R0 is the dominant eigenvalue, or with seasons the root of the monodromy's, by solve_ivp inside brentq. The budget has its exact
gradient. With SECONDS it only times R0 for so long, and prints what one evaluation takes.
"""

import json
import sys
import time

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize

with open(sys.argv[1], encoding="utf-8") as file:
    PARAMETERS = json.load(file)["parameters"]
PEOPLE, CONTACTS, SWING = (np.array(PARAMETERS[name]) for name in ("people", "contacts", "swing"))
COUNT, BUDGET, RECOVERY = len(PEOPLE), float(sys.argv[2]), 0.25


def radius(matrix: np.ndarray) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def r0(shares: np.ndarray) -> float:
    births = 0.03 * (PEOPLE * (1 - shares))[:, None] * CONTACTS / PEOPLE
    steady = radius(births) / RECOVERY
    if not SWING.any():
        return steady

    def growth(divisor: float) -> float:
        def slope(t: float, flat: np.ndarray) -> np.ndarray:
            state = flat.reshape(COUNT, COUNT)
            return ((1 + SWING * np.cos(2 * np.pi * t / 365))[:, None] / divisor * births @ state - RECOVERY * state).ravel()

        end = solve_ivp(slope, (0, 365), np.eye(COUNT).ravel(), "DOP853", rtol=1e-9, atol=1e-12).y[:, -1]
        return np.log(radius(end.reshape(COUNT, COUNT)))

    return brentq(growth, 0.9 * steady, 1.1 * steady, xtol=1e-10)


def main() -> None:
    draw = np.random.default_rng(1)
    starts = [shares * BUDGET / (PEOPLE @ shares) for shares in draw.uniform(0, 0.9, (int(sys.argv[3]), COUNT))]
    if len(sys.argv) > 4:
        began, done = time.perf_counter(), 0
        while time.perf_counter() - began < float(sys.argv[4]):
            r0(starts[done % len(starts)])
            done += 1
        print(json.dumps({"seconds": (time.perf_counter() - began) / done, "value": r0(np.array(PARAMETERS["v"]))}))
        return
    budget = {"type": "ineq", "fun": lambda shares: BUDGET - PEOPLE @ shares, "jac": lambda _: -PEOPLE}
    found = [minimize(r0, start, method="SLSQP", bounds=[(0, 0.9)] * COUNT, constraints=budget, options={"ftol": 1e-9})
             for start in starts]
    print(json.dumps({"value": min(each.fun for each in found), "evaluations": sum(each.nfev for each in found)}))


if __name__ == "__main__":
    main()
