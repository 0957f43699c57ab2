"""r in equally likely years by the same mixture, as a scipy script. Takes a tolerance and files; prints r and its error."""

import sys

import numpy as np
from scipy.linalg import lstsq

BURN_IN = 60


def structures(matrices: np.ndarray, count: int, lingering: float, random: np.random.Generator) -> np.ndarray:
    """The ends of independent paths, half of which repeat their last year with the chance `lingering`."""
    states, years = np.ones((count, matrices.shape[1])), np.zeros(count, dtype=int)
    for _ in range(BURN_IN):
        repeats = random.random(count) < lingering * (np.arange(count) % 2)
        years = np.where(repeats, years, random.integers(len(matrices), size=count))
        states = np.einsum("pij,pj->pi", matrices[years], states)
        states /= states.sum(axis=1, keepdims=True)
    return states


def scores(matrices: np.ndarray, values: np.ndarray, states: np.ndarray) -> np.ndarray:
    now, product = states @ values.T, np.ones((len(states), len(values)))
    for matrix in matrices:
        product *= states @ (values @ matrix).T / now
    return np.log(product) / len(matrices)


def growth_rate(matrices: np.ndarray, tolerance: float) -> tuple[float, float]:
    random, members = np.random.default_rng(1), 50
    while True:
        values = structures(matrices.transpose(0, 2, 1), members, 0.7, random)
        pilot = scores(matrices, values, structures(matrices, 6 * members, 0.7, random))
        pilot -= pilot.mean(axis=0)
        rest = lstsq(pilot[:, 1:] - pilot[:, :1], -pilot[:, 0], cond=1e-14, lapack_driver="gelsy")[0]
        fresh = scores(matrices, values, structures(matrices, 20 * members, 0, random)) @ np.r_[1 - rest.sum(), rest]
        error = 1.96 * fresh.std() / np.sqrt(len(fresh))
        if error <= tolerance or members >= 1600:
            return fresh.mean(), error
        members *= 2


if __name__ == "__main__":
    given = np.array([np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:] for path in sys.argv[2:]])
    print(*growth_rate(given, float(sys.argv[1])))
