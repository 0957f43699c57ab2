"""The sampler's matrix product against the most multiply-adds that one core can do."""

import subprocess
import tempfile
from functools import partial

from harness import ROOT, in_turns, report
from models import dense, in_process, write


def product_seconds(stages: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return in_process("product", write(folder, dense(2, stages)))[0]


def main() -> None:
    program = ROOT / "artifacts" / "peak"
    subprocess.run(["gcc", "-O2", "-march=native", "-o", program, ROOT / "benchmarks" / "peak.c"], check=True)
    for stages in (6, 8, 30):
        peak, ours = in_turns(lambda: float(subprocess.check_output([program])), partial(product_seconds, stages))
        report(f"The sampler's product over the machine's peak, {stages} stages", peak / ours,
               detail=f"{1e-9 / ours:.3g} of {1e-9 / peak:.3g} multiply-adds a nanosecond")
