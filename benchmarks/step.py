"""The plain step, with no noise removed, against the same step in C."""

import tempfile

import numpy as np

from harness import in_turns, report
from models import dense, field_matrices, in_process, leslie, textbook, write


def step_seconds(matrices: np.ndarray) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return in_process("step", write(folder, matrices))[0]


def main() -> None:
    cases = [("2 stages", dense(4, 2), 1), ("6 stages", dense(4, 6), 2), ("hudsonia", field_matrices("hudsonia"), 2),
             ("20 stages", dense(4, 20), 1), ("100 stages", dense(4, 100), 1)]
    for name, matrices, target in cases:
        plain, ours = in_turns(lambda: textbook(matrices).step_seconds, lambda: step_seconds(matrices))
        report(f"Plain step, C over PopFun, {name}", plain / ours, at_least=target,
               detail=f"{1e9 * plain:.3g} ns against {1e9 * ours:.3g} ns")
    full, sparse = in_turns(lambda: step_seconds(dense(4, 100)), lambda: step_seconds(leslie(4, 100)))
    report("Plain step, 100 dense stages over 100 Leslie ages", full / sparse, at_least=10,
           detail=f"{1e9 * sparse:.3g} ns for 199 cells of 10,000")
