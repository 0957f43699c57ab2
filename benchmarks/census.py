"""Draws of the aquilegia census through r and R0, against a plain numpy script; and the memory of a long census."""

import csv
import json
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import SHARED, popfun, report
from scipy.optimize import brentq

TABLE = SHARED / "data" / "aquilegia-transitions.csv"
STAGES = ["recruit", "small", "large", "flower"]
DRAWS, TIMED, TOLERANCE = 2000, 2, 1e-3
PATHS, BURN_IN = 2000, 30


def read_plants() -> np.ndarray:
    """A row for each plant: its year, stage, fate and fruits."""
    with TABLE.open() as table:
        return np.array([[int(row["year"]), STAGES.index(row["stage"]), [*STAGES, "dead"].index(row["fate"]),
                          int(row["fruits"])] for row in csv.DictReader(table)])


def numpy_draw(plants: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    years = np.unique(plants[:, 0])
    births, survival = np.zeros((2, len(years), 4, 4))
    for stage in range(4):
        pooled = plants[plants[:, 1] == stage]
        possible = np.union1d(pooled[:, 2], [4])
        for place, year in enumerate(years):
            own = pooled[pooled[:, 0] == year] if (pooled[:, 0] == year).any() else pooled
            counts = np.bincount(own[:, 2], minlength=5)[possible]
            survival[place, possible[:-1], stage] = random.dirichlet(counts + 0.5)[:-1]
            births[place, 0, stage] = random.choice(own[:, 3], len(own)).mean()
    return births, survival


def numpy_rate(matrices: np.ndarray, steps: int) -> tuple[float, float]:
    """r and its 95% error, from paths that are followed side by side, on the same random numbers in every call."""
    random = np.random.default_rng(1)
    sizes, logs = np.full((PATHS, 4), 0.25), np.zeros(PATHS)
    for step in range(-BURN_IN, steps):
        sizes = np.einsum("pij,pj->pi", matrices[random.integers(len(matrices), size=PATHS)], sizes)
        totals = sizes.sum(axis=1)
        sizes /= totals[:, None]
        if step >= 0:
            logs += np.log(totals)
    return float(logs.mean() / steps), float(1.96 * logs.std() / steps / np.sqrt(PATHS))


def numpy_keys(births: np.ndarray, survival: np.ndarray) -> tuple[float, float]:
    """The paths are only as long as r needs. R0 would need longer ones, so this flatters numpy."""
    steps = int(50 * (numpy_rate(births + survival, 50)[1] / TOLERANCE) ** 2) + 1
    root = brentq(lambda shift: numpy_rate(births / np.exp(shift) + survival, steps)[0], -5, 2, xtol=TOLERANCE)
    return numpy_rate(births + survival, steps)[0], float(np.exp(root))


def draws(folder: Path) -> None:
    model = folder / "aquilegia.json"
    model.write_text(json.dumps({"stages": STAGES, "switching": "independent",
                                 "census": {"file": str(TABLE), "by": "year", "offspring": {"recruit": "fruits"}}}))
    ours = popfun("uncertainty", model, "--report", "growthRate,r0", "--draws", DRAWS, "--tolerance", TOLERANCE,
                  "--no-years", "--max-seconds", 3600, repeats=1)
    assert (ours.json()["draws"], ours.json()["failed"]) == (DRAWS, 0)
    plants, random = read_plants(), np.random.default_rng(2013)
    began = time.perf_counter()
    for _ in range(TIMED):
        births, survival = numpy_draw(plants, random)
        rate, r0 = numpy_keys(births, survival)
    seconds = (time.perf_counter() - began) * DRAWS / TIMED
    model.write_text(json.dumps({"switching": "independent", "environments": {
        f"year {place}": {"births": born.tolist(), "survival": moved.tolist()}
        for place, (born, moved) in enumerate(zip(births, survival, strict=True))}}))
    same = popfun("analyze", model, "--report", "growthRate,r0", "--tolerance", 1e-4, repeats=1).json()
    assert abs(same["growthRate"]["value"] - rate) < 3 * TOLERANCE, (same, rate)
    assert abs(same["r0"]["value"] / r0 - 1) < 0.05, (same, r0)
    report("numpy over PopFun, 2,000 draws of a census through r and R0", seconds / ours.seconds,
           detail=f"{seconds:.0f} s projected from {TIMED} draws, against {ours.seconds:.1f} s")


def write_census(path: Path, rows: int) -> None:
    """Every plant has its own number of seeds, which is the hardest case for memory."""
    random = np.random.default_rng(rows)
    fates = [*STAGES, "dead"]
    with path.open("w") as table:
        table.write("plant,year,stage,fate,seeds\n")
        cells = zip(random.integers(2001, 2011, rows), random.integers(4, size=rows), random.integers(5, size=rows),
                    random.exponential(0.5, rows), strict=True)
        for plant, (year, stage, fate, seeds) in enumerate(cells):
            table.write(f"{plant},{year},{STAGES[stage]},{fates[fate]},{seeds:.6f}\n")


def memory(folder: Path) -> None:
    model = folder / "long.yaml"
    model.write_text("census: {file: long.csv, by: year, offspring: {recruit: seeds}}\nswitching: independent\n")
    runs = []
    for rows in (250_000, 1_000_000):
        write_census(folder / "long.csv", rows)
        runs.append(popfun("check", model, repeats=1))
    short, long = runs
    report("Memory for a census of 1,000,000 rows over 250,000", long.megabytes / short.megabytes,
           detail=f"{long.megabytes:.0f} MB in {long.seconds:.1f} s, against {short.megabytes:.0f} MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        draws(Path(folder))
        memory(Path(folder))
