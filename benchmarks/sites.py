"""Many sites: risk against numpy, and how time and memory grow with the sites. PopFun's times are of whole processes."""

import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from harness import popfun, report

SURVIVAL = [0.5, 0.65, 0.75, 0.8]
ADULT, START, ROOM = 0.8, 12, 150
SPREAD, SYNCHRONY, LEAVING = 0.5, 0.5, 0.2
NEIGHBOURS = [-2, -1, 1, 2]
YEARS, BELOW = 100, 3000


def clutches(sites: int) -> np.ndarray:
    return np.round(np.random.default_rng(1).uniform(0.7, 1.3, sites), 3)


def saved(folder: Path, sites: int, *, varies: bool) -> Path:
    """Five stages on a ring of sites that differ in their clutches. The young disperse to four neighbours."""
    names = [f"s{site}" for site in range(sites)]
    links = [f"{names[site]},{names[(site + step) % sites]},{LEAVING / len(NEIGHBOURS)}"
             for site in range(sites) for step in NEIGHBOURS]
    (folder / "links.csv").write_text("\n".join(["from,to,share", *links]))
    births: list[list[Any]] = np.zeros((5, 5)).tolist()
    births[0][4] = "clutch * luck" if varies else "clutch"
    survival = np.diag(SURVIVAL, -1) + np.diag([0, 0, 0, 0, ADULT])
    model = {
        "stages": list("abcde"), "groups": names,
        "parameters": {"clutch": dict(zip(names, clutches(sites).tolist(), strict=True))},
        "environments": {"year": {"births": births, "survival": survival.tolist()}},
        "dispersal": [{"stages": ["a"], "file": "links.csv", "rest": "stay"}],
        "ceiling": {"size": ROOM}, "initial": {"population": [START] * 5},
    }
    if varies:
        luck = {"law": "lognormal", "meanlog": -SPREAD**2 / 2, "sdlog": SPREAD, "between-groups": SYNCHRONY}
        model["varying"] = {"luck": luck}
    path = folder / "sites.json"
    path.write_text(json.dumps(model))
    return path


def numpy_risk(sites: int, paths: int) -> float:
    """The same model with every draw made for all paths and sites at once. Its ceiling tosses a coin for each individual."""
    random, clutch = np.random.default_rng(1), clutches(sites)
    sizes, fell = np.full((5, paths, sites), START), np.zeros(paths, bool)
    chances = np.array([*SURVIVAL, ADULT])[:, None, None]
    shares = [1 - LEAVING] + [LEAVING / len(NEIGHBOURS)] * len(NEIGHBOURS)
    for _ in range(YEARS):
        shared, own = random.standard_normal((paths, 1)), random.standard_normal((paths, sites))
        scores = SYNCHRONY**0.5 * shared + (1 - SYNCHRONY)**0.5 * own
        born = random.poisson(sizes[4] * clutch * np.exp(SPREAD * scores - SPREAD**2 / 2))
        alive, moves = random.binomial(sizes, chances), random.multinomial(born, shares)
        sizes[0] = sum(np.roll(moves[:, :, index], step, axis=1) for index, step in enumerate([0, *NEIGHBOURS]))
        sizes[1:] = alive[:4]
        sizes[4] += alive[4]
        totals = sizes.sum(axis=0)
        over = totals > ROOM
        sizes[:, over] = random.binomial(sizes[:, over], ROOM / totals[over])
        fell |= sizes.sum(axis=(0, 2)) < BELOW
    return float(fell.mean())


def risk(folder: Path, paths: int = 4000, part: int = 1000) -> None:
    model = saved(folder, 100, varies=True)
    arguments = ["analyze", model, "--report", "risk", "--below", BELOW, "--until", YEARS, "--paths", paths]
    one, two = popfun(*arguments, repeats=2), popfun(*arguments, repeats=2, threads=2)
    began = time.process_time()
    theirs = numpy_risk(100, part)
    peer = (time.process_time() - began) * paths / part
    report("Risk of 100 sites with individuals: numpy / PopFun on one thread", peer / one.seconds,
           f"{peer:.3g} s (projected from {part} paths) and {one.seconds:.3g} s for {paths}; "
           f"risks {theirs:.3f} and {one.json()['risk']['value']:.3f}")
    report("The same: one thread / two", one.seconds / two.seconds, f"{one.seconds:.3g} and {two.seconds:.3g} s")


def scaling(folder: Path) -> None:
    growth = ["analyze", "--report", "growthRate,r0"]
    paths = ["analyze", "--report", "expectedMinimum", "--until", 50, "--paths", 64]
    cases = [("r and R0", False, growth), ("r and R0 in random years", True, growth), ("Paths", True, paths)]
    for name, varies, (command, *options) in cases:
        few, many = (popfun(command, saved(folder, sites, varies=varies), *options, repeats=1) for sites in (400, 4000))
        report(f"{name}: time for 20,000 states / 2,000", many.seconds / few.seconds,
               f"{many.seconds:.3g} and {few.seconds:.3g} s")
        report(f"{name}: memory for the same", many.megabytes / few.megabytes, f"{many.megabytes:.0f} and {few.megabytes:.0f} MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        risk(Path(folder))
        scaling(Path(folder))
