"""The infections in a year of the SEIR model in the named file, by scipy's DOP853, with its sizes on each day."""

import json
import sys
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

model = json.loads(Path(sys.argv[1]).read_text())
beta, sigma, gamma = (model["parameters"][name] for name in ("beta", "sigma", "gamma"))
contacts = np.array(model["parameters"]["contacts"])
start = np.array([np.broadcast_to(size, len(contacts)) for size in model["compartments"].values()], dtype=float)


def change(_: float, flat: np.ndarray) -> np.ndarray:
    susceptible, latent, infectious, _ = sizes = flat.reshape(start.shape)
    infection = beta * susceptible * (contacts @ (infectious / sizes.sum(axis=0)))
    return np.concatenate([-infection, infection - sigma * latent, sigma * latent - gamma * infectious, gamma * infectious])


path = solve_ivp(change, (0, 365), start.ravel(), method="DOP853", rtol=1e-10, atol=1e-10, t_eval=np.arange(366))
print(start[0].sum() - path.y[: len(contacts), -1].sum())
