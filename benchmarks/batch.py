"""`batch` on generated matrices of 3 to 12 stages, against a numpy loop that gives lambda and R0 alone."""

import csv
import io
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import popfun, report, run


def write_table(path: Path, rows: int) -> None:
    """Life cycles with stasis, growth and some shrinkage, written as COMPADRE exports them."""
    random = np.random.default_rng(2013)

    def cell(matrix: np.ndarray) -> str:
        return "[" + ";".join(" ".join(f"{rate:.4g}" for rate in row) for row in matrix) + "]"

    with path.open("w") as table:
        table.write("id,matU,matF\n")
        for row in range(rows):
            size = random.integers(3, 13)
            moves = np.eye(size) + np.eye(size, k=-1) + (random.random((size, size)) < 0.15)
            survival = moves * random.uniform(0.1, 1, (size, size))
            survival *= random.uniform(0.3, 0.98, size) / survival.sum(axis=0)
            births = np.zeros((size, size))
            births[0, size // 2:] = random.uniform(0.1, 8, size - size // 2)
            table.write(f"{row},{cell(survival)},{cell(births)}\n")


def numpy_loop(path: str) -> None:
    def matrix(cell: str) -> np.ndarray:
        return np.array([row.split() for row in cell[1:-1].split(";")], dtype=float)

    print("id,lambda,r0")
    with open(path) as table:
        for row in csv.DictReader(table):
            survival, births = matrix(row["matU"]), matrix(row["matF"])
            generations = births @ np.linalg.inv(np.eye(len(births)) - survival)
            radii = (abs(np.linalg.eigvals(each)).max() for each in (survival + births, generations))
            print(row["id"], *radii, sep=",")


def answers(output: str) -> np.ndarray:
    return np.array([[row["lambda"], row["r0"]] for row in csv.DictReader(io.StringIO(output))], dtype=float)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write_table(small, 10_000)
        write_table(large, 100_000)
        loop = run([sys.executable, __file__, str(small)])
        standard = popfun("batch", small, form="csv")
        np.testing.assert_allclose(answers(standard.output), answers(loop.output), rtol=1e-9)
        whole = popfun("batch", small)
        tenfold = popfun("batch", large, form="csv", repeats=1)
    report("`batch` of 10,000 matrices as CSV, over a numpy loop", standard.seconds / loop.seconds,
           detail=f"{standard.seconds:.2f} s and {loop.seconds:.2f} s")
    report("The same as JSON, with every key of `analyze`", whole.seconds / loop.seconds,
           detail=f"{whole.seconds:.2f} s")
    report("`batch`: time of 100,000 rows over 10,000", tenfold.seconds / standard.seconds,
           detail=f"{tenfold.seconds:.2f} s")
    report("`batch`: memory of 100,000 rows over 10,000", tenfold.megabytes / standard.megabytes,
           detail=f"{tenfold.megabytes:.0f} MB and {standard.megabytes:.0f} MB")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        numpy_loop(sys.argv[1])
    else:
        main()
