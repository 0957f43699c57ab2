"""The posterior of the boarding school's influenza against emcee, and the particle filter on long series."""

import csv
import json
import tempfile
import time
from pathlib import Path

import emcee
import numpy as np
from harness import SHARED, Run, popfun, report
from scipy.integrate import solve_ivp

CASES = SHARED / "data" / "boarding-school.csv"
BOYS, DISPERSION, DRAWS = 763, 10, 20_000
BOUNDS = {"beta": (0.5, 4), "gamma": (0.1, 1.5)}
WALKERS, STEPS, BURN_IN = 12, 1200, 200


def with_popfun(folder: Path) -> Run:
    path = folder / "school.json"
    path.write_text(json.dumps({
        "time": "continuous", "unit": "day", "compartments": {"S": BOYS - 1, "I": 1, "R": 0}, "infected": ["I"],
        "flows": [{"from": "S", "to": "I", "rate": f"beta * S * I / {BOYS}"}, {"from": "I", "to": "R", "each": "gamma"}],
        "parameters": {"beta": 2, "gamma": 0.4},
        "uncertain": {name: {"law": "uniform", "min": low, "max": high} for name, (low, high) in BOUNDS.items()},
        "observations": {"file": str(CASES), "time": "date", "origin": "1978-01-21", "columns": {
            "in_bed": {"law": "negative-binomial", "mean": "I", "dispersion": DISPERSION}}},
    }))
    return popfun("uncertainty", path, "--report", "beta,gamma", "--draws", DRAWS)


def with_emcee() -> tuple[float, float, float]:
    """Its effective draws, its seconds and its median of beta. It starts at the mode, and its burn-in is not timed."""
    with CASES.open() as lines:
        counts = np.array([float(line["in_bed"]) for line in csv.DictReader(lines)])
    days, (low, high) = np.arange(1.0, len(counts) + 1), np.array(list(BOUNDS.values())).T

    def log_posterior(point: np.ndarray) -> float:
        if np.any(point < low) or np.any(point > high):
            return -np.inf
        beta, gamma = point
        path = solve_ivp(lambda _, y: (-beta * y[0] * y[1] / BOYS, (beta * y[0] / BOYS - gamma) * y[1]),
                         (0, days[-1]), (BOYS - 1, 1), t_eval=days, rtol=1e-6, atol=1e-9)
        mean = path.y[1]
        return float(np.sum(counts * np.log(mean) - (counts + DISPERSION) * np.log(mean + DISPERSION)))

    sampler = emcee.EnsembleSampler(WALKERS, len(BOUNDS), log_posterior)
    sampler.random_state = np.random.RandomState(1).get_state()
    state = sampler.run_mcmc(np.random.default_rng(1).normal((1.73, 0.54), 0.02, (WALKERS, 2)), BURN_IN)
    sampler.reset()
    began = time.perf_counter()
    sampler.run_mcmc(state, STEPS)
    seconds = time.perf_counter() - began
    effective = WALKERS * STEPS / sampler.get_autocorr_time(tol=0).max()
    return effective, seconds, float(np.median(sampler.get_chain(flat=True)[:, 0]))


def filtered(folder: Path, years: int) -> Run:
    """A crowded population in random years. No tolerance is too loose for the first round, so its particles are fixed."""
    random, size, counts = np.random.default_rng(1), 100.0, []
    for _ in range(years):
        size *= np.exp(random.normal(0.5, 0.1) - size / 200)
        counts.append(size * random.lognormal(0, 0.5))
    (folder / "counts.csv").write_text("year,seen\n" + "".join(f"{year},{count:.2f}\n" for year, count in enumerate(counts, 1)))
    path = folder / "walk.json"
    path.write_text(json.dumps({
        "stages": ["n"], "initial": {"population": [100]}, "sizes": {"N": ["n"]},
        "varying": {"luck": {"law": "normal", "mean": 0.5, "sd": 0.1}},
        "environments": {"e": {"births": "exp(luck - N / 200)"}},
        "observations": {"file": "counts.csv", "time": "year", "columns": {
            "seen": {"law": "lognormal", "meanlog": "log(n)", "sdlog": 0.5}}},
    }))
    return popfun("analyze", path, "--report", "logLikelihood", "--tolerance", 1000)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        ours, (effective, seconds, median) = with_popfun(Path(name)), with_emcee()
        found = ours.json()
        assert abs(found["quantities"]["beta"]["median"] - median) < 0.015, median
        pace, theirs = found["effectiveDraws"] / ours.seconds, effective / seconds
        report("Effective posterior draws a second, PopFun over emcee", pace / theirs, f"{pace:,.0f} against {theirs:.0f}")
        long, short = filtered(Path(name), 10_000), filtered(Path(name), 1000)
        report("The particle filter's time, 10,000 observations over 1,000", long.seconds / short.seconds,
               f"{long.seconds:.2f} s against {short.seconds:.2f} s")
        report("Its memory", long.megabytes / short.megabytes, f"{long.megabytes:.0f} MB against {short.megabytes:.0f} MB")
