"""The .NET tool and the native command against another build of the tool, whose PopFun.Cli.dll is in POPFUN_OLDER."""

import os
import tempfile
from pathlib import Path

import numpy as np
from harness import NATIVE, TOOL, popfun, report
from models import field_files, field_matrices
from seasons import dense_chain, leslie, saved, seasonal_stages, weather

SLOW = 5


def compare(name: str, ours: list[object], theirs: list[object] | None = None) -> None:
    older = ["dotnet", os.environ["POPFUN_OLDER"]]
    base = popfun(*(theirs or ours), program=older, repeats=1)
    if base.seconds < SLOW:
        base = popfun(*(theirs or ours), program=older, repeats=5)
    tool, native = (popfun(*ours, program=program, repeats=5).seconds for program in (TOOL, NATIVE))
    report(name, tool / base.seconds, f"{tool:.2f} s against {base.seconds:.2f} s; natively {native / base.seconds:.2g}")


def field(command: str, name: str, tolerance: float) -> list[object]:
    return [command, *field_files(name), "--switching", "independent", "--tolerance", tolerance]


def four_years_each(folder: str) -> Path:
    random, years, path = np.random.default_rng(1), field_matrices("calathea"), Path(folder) / "years.csv"
    rows = (f"{model},[{' '.join(map(str, year.ravel()))}]\n"
            for model in range(300) for year in random.choice(years, 4, replace=False))
    path.write_text("model,matA\n" + "".join(rows))
    return path


def main() -> None:
    compare("r of hudsonia to 1e-13, over 1e-8", field("analyze", "hudsonia", 1e-13), field("analyze", "hudsonia", 1e-8))
    compare("r of calathea to 1e-9, over 2e-7", field("analyze", "calathea", 1e-9), field("analyze", "calathea", 2e-7))
    compare("Sensitivities of hudsonia to 1e-7, over the default", field("sensitivity", "hudsonia", 1e-7),
            ["sensitivity", *field_files("hudsonia"), "--switching", "independent"])
    with tempfile.TemporaryDirectory() as folder:
        compare("`batch` of 300 models of four years",
                ["batch", four_years_each(folder), "--group-by", "model", "--switching", "independent", "--report", "growthRate"])
        for days in (365, 1461):
            compare(f"{days:,} days of weather, interpolated over steps",
                    *(["analyze", saved(folder, kind, weather(days, kind))] for kind in ("linear", "step")))
        compare("200 seasonal stages", ["analyze", seasonal_stages(folder)])
        # A sweep is how every build can be asked for these keys alone.
        compare("The mean and R\\* of a dense chain of 1,000",
                ["sweep", dense_chain(folder), "--vary", "p=1", "--report", "meanGrowthRate,meanR0"])
        compare("`analyze` of that chain", ["analyze", dense_chain(folder)])
        compare("2,000 Leslie ages", ["analyze", leslie(folder, 2000), "--birth-rows", 1])
