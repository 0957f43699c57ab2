"""The seasonal R0 with a fixed delay to 1e-4, against a scipy script with a chain of stages. Both are whole processes."""

import json
import math
import sys
import tempfile
from pathlib import Path

from harness import ROOT, Run, popfun, report, run

BETA, SWING, PERIOD, LATENCY, DEATH, RECOVERY = 0.5, 0.8, 100, 30, 0.01, 0.2
# From the next-generation operator in a Fourier basis.
TRUTH = 1.51037988
ACCURACY, STAGES = 1e-4, 1000


def model() -> str:
    return json.dumps({
        "time": "continuous", "period": PERIOD, "compartments": {"S": 1000, "E": 1, "I": 0}, "infected": ["E", "I"],
        "flows": [{"from": "S", "to": "E", "rate": f"{BETA} * (1 + {SWING} * cos(2 * pi * t / {PERIOD})) * S * I / 1000"},
                  {"from": "E", "to": "I", "after": LATENCY}, {"from": "E", "each": DEATH}, {"from": "I", "each": RECOVERY}],
    })


def chain(stages: int) -> Run:
    numbers = [stages, BETA, SWING, PERIOD, LATENCY, DEATH, RECOVERY]
    return run([sys.executable, str(ROOT / "benchmarks" / "scipy_delay.py"), *map(str, numbers)], 1)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "delay.json"
        path.write_text(model())
        ours = popfun("analyze", path, "--report", "r0", "--tolerance", ACCURACY)
    assert abs(ours.json()["r0"]["value"] - TRUTH) <= ACCURACY
    # The error of a chain falls as 1 / stages, and its explicit steps shorten in the same way. So its time grows at least
    # in proportion to the stages, and is projected so from a shorter chain, less the time of one with hardly any.
    start, short = chain(10), chain(STAGES)
    needed = math.ceil(STAGES * abs(float(short.output) - TRUTH) / ACCURACY)
    seconds = start.seconds + (short.seconds - start.seconds) * needed / STAGES
    detail = f"{seconds:.0f} s for {needed:,} stages, projected from {STAGES}, against {ours.seconds:.3f} s"
    report("A chain of stages in scipy over PopFun, the seasonal R0 with a fixed delay", seconds / ours.seconds, detail)
