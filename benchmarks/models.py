"""Field data and generated models, and the textbook estimator in C that PopFun is compared with."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from harness import ROOT, SHARED


@dataclass(frozen=True)
class Textbook:
    estimate: float
    deviation: float
    step_seconds: float

    def seconds_for(self, half_width: float) -> float:
        return (1.96 * self.deviation / half_width) ** 2 * self.step_seconds


def field_files(name: str) -> list[Path]:
    return sorted((SHARED / "data" / name).glob("*.csv"))


def field_matrices(name: str) -> np.ndarray:
    return np.array([np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:] for path in field_files(name)])


def dense(kinds: int, stages: int) -> np.ndarray:
    random = np.random.default_rng(stages)
    return random.random((kinds, stages, stages)) * random.uniform(1.4, 2.4, (kinds, 1, stages)) / (stages + 1)


def leslie(kinds: int, ages: int) -> np.ndarray:
    random, matrices = np.random.default_rng(ages), np.zeros((kinds, ages, ages))
    for matrix in matrices:
        matrix[0] = random.uniform(0.02, 0.1, ages)
        matrix[range(1, ages), range(ages - 1)] = random.uniform(0.9, 0.99, ages - 1)
    return matrices


def write(folder: str, matrices: np.ndarray, switching: str = "independent", births: bool = False) -> Path:
    path = Path(folder) / "model.json"
    environments = {f"e{index}": {"matrix": matrix.round(7).tolist()} for index, matrix in enumerate(matrices)}
    path.write_text(json.dumps({"environments": environments, "switching": switching,
                                **({"births": {"rows": [1]}} if births else {})}))
    return path


def textbook(matrices: np.ndarray) -> Textbook:
    program = ROOT / "artifacts" / f"textbook-{matrices.shape[1]}"
    subprocess.run(["gcc", "-O3", "-march=native", f"-DSTAGES={matrices.shape[1]}", "-o", program,
                    ROOT / "benchmarks" / "textbook.c", "-lm"], check=True)
    cells = " ".join(map(str, [len(matrices), *matrices.ravel()]))
    runs = (subprocess.run([program, "0.4"], input=cells, text=True, capture_output=True, check=True) for _ in range(3))
    return min((Textbook(*map(float, each.stdout.split())) for each in runs), key=lambda each: each.step_seconds)


def in_process(*arguments: object) -> list[float]:
    """The seconds that the library takes inside a program with default runtime settings."""
    program = ROOT / "artifacts" / "benchmarks" / "PopFun.Benchmarks.dll"
    return [float(word) for word in subprocess.check_output(["dotnet", program, *map(str, arguments)]).split()]
