"""The plain step, with no noise removed, against the same step in C."""

import tempfile

from harness import report
from models import dense, field_matrices, in_process, leslie, textbook, write


def step_seconds(matrices) -> list[float]:
    """With the form of the kernel that is chosen, and then with each that the processor can run."""
    with tempfile.TemporaryDirectory() as folder:
        return in_process("step", write(folder, matrices))


def main() -> None:
    cases = [("2 stages", dense(4, 2), 1), ("6 stages", dense(4, 6), 2), ("hudsonia", field_matrices("hudsonia"), 2),
             ("20 stages", dense(4, 20), 1), ("100 stages", dense(4, 100), 1)]
    for name, matrices, target in cases:
        plain, ours = textbook(matrices).step_seconds, step_seconds(matrices)
        forms = ", ".join(f"{1e9 * seconds:.0f}" for seconds in ours[1:])
        report(f"Plain step, C over PopFun, {name}", plain / ours[0], at_least=target,
               detail=f"{1e9 * plain:.3g} ns against {1e9 * ours[0]:.3g} ns (every form: {forms})")
    sparse = step_seconds(leslie(4, 100))[0]
    report("Plain step, 100 dense stages over 100 Leslie ages", ours[0] / sparse, at_least=10,
           detail=f"{1e9 * sparse:.3g} ns for 199 cells of 10,000")
