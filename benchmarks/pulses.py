"""Time and memory of `extinction` for pulsed populations that settle near 1,000."""

import tempfile
from pathlib import Path

from harness import popfun, report

# Mortality is alone + crowding * x. Weak regulation lets the size wander further, which needs a larger chain.
REGULATIONS = {"strong": (0.1, 0.00085), "weak": (0.65, 0.00006)}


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
        report(f"{label}: seconds", run.seconds,
               detail=f"mean time {mean_time['value']:.6g} ± {mean_time['error']:.1g} cycles")
        report(f"{label}: peak MB", run.megabytes)
