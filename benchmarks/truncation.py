"""The truncated master equation of measles beside scipy, and the memory of many simulated paths."""

import time

import numpy as np
from harness import popfun, report
from scipy import sparse
from scipy.sparse.linalg import eigs

LATENCY, RECOVERY, CONTACTS = 3.75, 6.0, (3.6, 7.2)


def master_equation(size: int) -> sparse.csc_matrix:
    """Y_n of Bacaër (2018) for example:measles, ordered by total size."""
    total = np.repeat(np.arange(1, size + 1), np.arange(2, size + 2))
    infectious = np.arange(len(total)) + 1 - total * (total + 1) // 2
    exposed = total - infectious

    def jump(rates: np.ndarray, to_exposed: int, to_infectious: int) -> sparse.spmatrix:
        after = total + to_exposed + to_infectious
        kept = (rates > 0) & (after >= 1) & (after <= size)
        rows = after * (after + 1) // 2 + infectious + to_infectious - 1
        moves = sparse.coo_matrix((rates[kept], (rows[kept], np.flatnonzero(kept))), shape=(len(total),) * 2)
        return moves - sparse.diags(rates)

    progress = jump(LATENCY * exposed, -1, 1) + jump(RECOVERY * infectious, 0, -1)
    return sparse.csc_matrix(sparse.kron(progress, sparse.identity(2))
                             + sparse.kron(jump(1.0 * infectious, 1, 0), sparse.diags(CONTACTS))
                             + sparse.kron(sparse.identity(len(total)), sparse.csr_matrix([[-1, 1], [1, -1]])))


def shift_invert(matrix: sparse.csc_matrix) -> tuple[float, float]:
    began = time.perf_counter()
    rate = eigs(matrix, k=1, sigma=0, return_eigenvectors=False)[0].real
    return time.perf_counter() - began, rate


def truncations() -> None:
    matrix = master_equation(200)
    seconds, rate = min(shift_invert(matrix) for _ in range(3))
    # The command also works out the mean time, so the truncation is timed as what it adds.
    without = popfun("extinction", "example:measles")
    run = popfun("extinction", "example:measles", "--truncate", 200)
    assert abs(run.json()["truncations"][0]["rate"]["value"] - rate) < 1e-9
    added = run.seconds - without.seconds
    report("μ_200 of measles, time over scipy's shift-invert `eigs`", added / seconds,
           detail=f"{added:.2f} s against {seconds:.2f} s, {matrix.shape[0]:,} states")
    large = popfun("extinction", "example:measles", "--truncate", 500, "--max-seconds", 600, repeats=1)
    assert large.json()["truncations"][0]["rate"]["converged"]
    report("μ_500 of measles, GB", large.megabytes / 1024, detail=f"{large.seconds:.0f} s, 251,500 states")


def paths() -> None:
    few, many = (popfun("simulate", "example:leslie-independent", "--until", 50, "--paths", count, repeats=1)
                 for count in (100_000, 1_000_000))
    report("Memory of 1,000,000 paths over that of 100,000", many.megabytes / few.megabytes,
           detail=f"{many.megabytes:.0f} MB and {many.seconds:.1f} s for 50 steps")


def main() -> None:
    truncations()
    paths()
