"""The seasonal R0 of an infection with a fixed latency, as a user would write it: a chain of stages, and a search for
the divisor of transmission at which one period leaves the infected as they were. Arguments: stages, and the model's numbers."""

import sys

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator, eigs


def r0(stages: int, beta: float, swing: float, period: float, latency: float, death: float, recovery: float) -> float:
    speed, start = stages / latency, np.ones(stages + 1)

    def slope(time: float, sizes: np.ndarray, divisor: float) -> np.ndarray:
        change = np.empty_like(sizes)
        change[:-1] = -(speed + death) * sizes[:-1]
        change[-1] = -recovery * sizes[-1]
        change[1:] += speed * sizes[:-1]
        change[0] += beta * (1 + swing * np.cos(2 * np.pi * time / period)) / divisor * sizes[-1]
        return change

    def growth(divisor: float) -> float:
        nonlocal start

        def one_period(sizes: np.ndarray) -> np.ndarray:
            return solve_ivp(slope, (0, period), sizes, args=(divisor,), t_eval=[period], rtol=1e-6, atol=1e-10).y[:, 0]

        values, vectors = eigs(LinearOperator((stages + 1,) * 2, one_period, dtype=float), 1, v0=start, ncv=5, tol=1e-5)
        start = np.abs(vectors[:, 0])
        return float(np.log(abs(values[0])))

    return brentq(growth, 0.2 * beta / recovery, beta / recovery, xtol=1e-5)


if __name__ == "__main__":
    print(r0(int(sys.argv[1]), *map(float, sys.argv[2:])))
