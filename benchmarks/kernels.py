"""Integral projection models against the usual mesh in numpy and R. PopFun's times are of whole processes."""

import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from harness import ROOT, popfun, report

LOW, HIGH = 1.6, 3.7
YEAR_EFFECTS = {"good": 0.8, "lush": 0.03, "ripe": 0.4}
TOLERANCE = 1e-5


def sheep(**fields: Any) -> dict[str, Any]:
    """Soay sheep by log mass, after Rees, Childs & Ellner (2014)."""
    effects = {name: 0 for name in YEAR_EFFECTS if name not in fields.get("varying", {})}
    return {
        "trait": {"name": "z", "min": LOW, "max": HIGH, "eviction": "truncate"},
        "parameters": effects | {"s0": -9.65, "g0": 1.41, "b0": -7.23, "survives": "plogis(s0 + good + 3.77 * z)"},
        "transitions": [
            {"survival": "survives", "next": {"law": "normal", "mean": "g0 + lush + 0.557 * z", "sd": 0.0799}},
            {"births": "survives * plogis(b0 + ripe + 2.6 * z) * plogis(1.93) / 2",
             "next": {"law": "normal", "mean": "0.362 + 0.709 * z", "sd": 0.159}},
        ],
    } | fields


def tree(spread: float) -> dict[str, Any]:
    """Its growth and both spreads shrink together, so a narrower kernel has more nodes and the same band."""
    return {
        "trait": {"name": "d", "min": 1, "max": 100, "eviction": "truncate"},
        "transitions": [
            {"survival": "0.98 * plogis(1.5 + 0.3 * d)",
             "next": {"law": "normal", "mean": f"d + {2 * spread} * (1 - d / 95)", "sd": spread}},
            {"births": "3 * plogis(-6 + 0.15 * d)", "next": {"law": "normal", "mean": 2, "sd": spread}},
        ],
    }


def saved(folder: Path, model: dict[str, Any]) -> Path:
    path = folder / "kernel.json"
    path.write_text(json.dumps(model))
    return path


def usual_loop(steps: int, cells: int = 100) -> tuple[np.ndarray, float]:
    """The log growth of each year and the seconds that one takes, where each year's kernel is built on a midpoint mesh."""
    z = LOW + (HIGH - LOW) * (np.arange(cells) + 0.5) / cells

    def lands(mean: np.ndarray, spread: float) -> np.ndarray:
        density = np.exp(-0.5 * ((z[:, None] - mean) / spread) ** 2)
        return density / density.sum(axis=0)

    born = lands(0.362 + 0.709 * z, 0.159) / (1 + np.exp(-1.93)) / 2
    effects = np.random.default_rng(1).normal(0, list(YEAR_EFFECTS.values()), (steps, 3))
    shares, logs, began = np.full(cells, 1 / cells), np.empty(steps), time.process_time()
    for step, (good, lush, ripe) in enumerate(effects):
        alive = shares / (1 + np.exp(9.65 - good - 3.77 * z))
        shares = lands(1.41 + lush + 0.557 * z, 0.0799) @ alive + born @ (alive / (1 + np.exp(7.23 - ripe - 2.6 * z)))
        logs[step] = np.log(shares.sum())
        shares /= shares.sum()
    return logs, (time.process_time() - began) / steps


def random_years(folder: Path) -> None:
    varying = {name: {"law": "normal", "mean": 0, "sd": spread} for name, spread in YEAR_EFFECTS.items()}
    path = saved(folder, sheep(varying=varying))
    found = popfun("analyze", path, "--report", "growthRate", "--tolerance", TOLERANCE, repeats=2)
    logs, step = usual_loop(20_000)
    # Years are not independent, so the variance is that of the means of batches.
    variance = 50 * logs.reshape(-1, 50).mean(axis=1).var(ddof=1)
    assert abs(logs.mean() - found.json()["growthRate"]["value"]) < 4 * np.sqrt(variance / len(logs))
    projected = step * variance * (1.96 / TOLERANCE) ** 2
    report("The usual numpy loop over PopFun, r of sheep with three year effects to ±1e-5", projected / found.seconds,
           f"{projected:,.0f} s projected, against {found.seconds:.2f} s")


def constant(folder: Path) -> None:
    found = popfun("analyze", saved(folder, sheep()), "--report", "lambda")
    root = found.json()["lambda"]
    script = ["Rscript", str(ROOT / "benchmarks" / "kernel_eigen.R"), repr(root["value"]), "1e-8"]
    cells, seconds = map(float, subprocess.run(script, capture_output=True, text=True, check=True).stdout.split())
    assert root["error"] <= 1e-8, root
    report("R's `eigen` over PopFun, λ of constant sheep to ±1e-8", seconds / found.seconds,
           f"{seconds:.4f} s in R alone, on {cells:.0f} cells, against {found.seconds:.3f} s")
    spreads = {"s0": 0.1, "g0": 0.01, "b0": 0.1}
    doubts = {name: {"law": "normal", "mean": name, "sd": spread} for name, spread in spreads.items()}
    path = saved(folder, sheep(uncertain=doubts))
    draws = popfun("uncertainty", path, "--draws", 1000, repeats=1)
    one = popfun("analyze", path, "--report", "growthRate,lambda,r0")
    report("1,000 draws of their coefficients over one `analyze` of the same keys", draws.seconds / one.seconds,
           f"{draws.seconds:.2f} s against {one.seconds:.3f} s")


def slow_trees(folder: Path) -> None:
    coarse, fine = (popfun("analyze", saved(folder, tree(spread)), "--report", "lambda,r0", repeats=1) for spread in (0.4, 0.1))
    report("λ and R0 of a slow tree, four times the nodes", fine.seconds / coarse.seconds,
           f"{fine.seconds:.2f} s and {fine.megabytes:.0f} MB, against {coarse.seconds:.2f} s and {coarse.megabytes:.0f} MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        for benchmark in (random_years, constant, slow_trees):
            benchmark(Path(name))
