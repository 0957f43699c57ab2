"""The boarding school's influenza by scipy: solve_ivp inside minimize, with profile ranges by brentq.

It starts once, close to the answer, and gives no range of R0. Both favour it over PopFun.
"""

import csv
import json
import sys

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize
from scipy.stats import nbinom

with open(sys.argv[1], encoding="utf-8") as table:
    COUNTS = np.array([float(line["in_bed"]) for line in csv.DictReader(table)])
DAYS = np.arange(1, len(COUNTS) + 1)


def depth(logs: np.ndarray) -> float:
    beta, gamma, k = np.exp(logs)

    def slope(_: float, state: np.ndarray) -> list[float]:
        infections = beta * state[0] * state[1] / 763
        return [-infections, infections - gamma * state[1]]

    ill = solve_ivp(slope, (0, DAYS[-1]), [762, 1], "DOP853", DAYS, rtol=1e-8, atol=1e-8).y[1]
    return -nbinom.logpmf(COUNTS, k, k / (k + np.maximum(ill, 1e-12))).sum()


def limit(top: np.ndarray, level: float, axis: int, reach: float) -> float:
    def excess(value: float) -> float:
        return minimize(lambda rest: depth(np.insert(rest, axis, value)), np.delete(top, axis), method="L-BFGS-B").fun - level

    return float(np.exp(brentq(excess, top[axis], top[axis] + reach, xtol=1e-4)))


def main() -> None:
    best = minimize(depth, np.log([2, 0.4, 30]), method="L-BFGS-B")
    ranges = [[limit(best.x, best.fun + 1.920729, axis, side * reach) for side in (-1, 1)]
              for axis, reach in enumerate([0.2, 0.4, 2])]
    print(json.dumps(dict(zip(["beta", "gamma", "k"], ranges, strict=True))))


if __name__ == "__main__":
    main()
