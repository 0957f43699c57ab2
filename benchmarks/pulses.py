"""Time and memory of `extinction` for pulsed populations that settle near 1,000, beside one dense exponential."""

import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.linalg import expm

from harness import popfun, report

# Mortality is alone + crowding * x. Weak regulation lets the size wander further, which needs a larger chain.
REGULATIONS = {"strong": (0.1, 0.00085), "weak": (0.65, 0.00006)}


def dense_deaths_seconds(alone: float, crowding: float, largest: int) -> float:
    """The first step of the textbook route: the matrix exponential of the death process."""
    sizes = np.arange(largest + 1.0)
    rates = sizes * (alone + crowding * sizes)
    began = time.perf_counter()
    expm(np.diag(-rates) + np.diag(rates[1:], -1))
    return time.perf_counter() - began


def main() -> None:
    for name, (alone, crowding) in REGULATIONS.items():
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder) / "model.yaml"
            model.write_text(f"time: pulsed\ninterval: 1\nmortality: {alone} + {crowding} * x\n"
                             "offspring: {law: poisson, mean: 2}\ninitial: {population: [5]}\n")
            run = popfun("extinction", model, "--times", "2.5,1000", repeats=1)
        result = run.json()
        mean_time, settled = result["meanTime"], result["quasiStationary"]
        assert 900 < settled["mean"]["value"] < 1100 and mean_time["converged"]
        label = f"Pulses near 1,000, {name} regulation"
        report(f"{label}: seconds", run.seconds, at_most=10,
               detail=f"mean time {mean_time['value']:.6g} ± {mean_time['error']:.1g} cycles")
        report(f"{label}: peak MB", run.megabytes, at_most=1024)
        report(f"{label}: time over scipy's `expm` of the deaths alone",
               run.seconds / dense_deaths_seconds(alone, crowding, len(settled["law"])))


if __name__ == "__main__":
    main()
