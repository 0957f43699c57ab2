"""What ten times the stages, environments or seasons costs, and all sensitivities against one growth rate."""

import tempfile

from harness import popfun, report
from models import dense, in_process, leslie, write


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        short = in_process("sensitivity", write(folder, dense(365, 50), "cycle", births=True))
        long = in_process("sensitivity", write(folder, dense(3650, 50), "cycle", births=True))
        report("All sensitivities over r, 365 seasons of 50 stages", short[1] / short[0],
               detail=f"{short[1]:.3f} s against {short[0]:.3f} s, in the library")
        report("All sensitivities, 3,650 seasons over 365", long[1] / short[1], detail=f"{long[1]:.2f} s")

        pairs = [("200 dense stages over 20", dense(4, 200), dense(4, 20)),
                 ("200 Leslie ages over 20", leslie(4, 200), leslie(4, 20)),
                 ("1,000 environments over 100", dense(1000, 6), dense(100, 6))]
        for name, large, small in pairs:
            big, little = (popfun("analyze", write(folder, each, births=True)) for each in (large, small))
            assert big.json()["r0"]["converged"] and big.json()["r0"]["error"] < 1e-3
            report(f"`analyze` with R0, {name}", big.seconds / little.seconds,
                   detail=f"{big.seconds:.2f} s and {big.megabytes:.0f} MB, against {little.seconds:.2f} s and "
                          f"{little.megabytes:.0f} MB; r to ±{big.json()['growthRate']['error']:.1g}")
