"""Fits London's measles of 1950 to 1955, with school terms and births, and compares the forecast with 1956 to 1959."""

import csv
import json
import math
import statistics
import tempfile
from pathlib import Path

from harness import SHARED, popfun, report

FIRST_YEAR, FITTED_YEARS, HELD_YEARS, FORTNIGHTS = 50, 6, 4, 26
PEOPLE = 3.3e6
# England's school holidays, by the day of the year.
HOLIDAYS = [(0, 7), (100, 115), (199, 252), (300, 308), (356, 366)]
# A first guess, and the bounds of a uniform prior.
UNKNOWN = {
    "beta": (1500, 600, 3500),
    "holiday": (0.7, 0.3, 1),
    "reported": (0.5, 0.3, 0.7),
    "susceptible": (0.05, 0.02, 0.12),
    "infectious": (100, 10, 1000),
    "k": (5, 0.5, 100),
}


def model(lines: list[dict[str, str]]) -> dict:
    """SEIR in years, with a latent period of 8 days and an infectious one of 5. Births are known in the years held out too."""
    fitted = FITTED_YEARS * FORTNIGHTS
    is_holiday = " or ".join(f"(day >= {first} and day < {last})" for first, last in HOLIDAYS)
    births = [float(line["B"]) * FORTNIGHTS for line in lines]
    yearly = [statistics.mean(births[start:start + FORTNIGHTS]) for start in range(0, len(births), FORTNIGHTS)]
    return {
        "time": "continuous",
        "unit": "year",
        "compartments": {"S": f"susceptible * {PEOPLE}", "E": "infectious * 8 / 5", "I": "infectious"},
        "infected": ["E", "I"],
        "series": {"born": {"times": list(range(len(yearly) + 1)), "values": [*yearly, yearly[-1]]}},
        "parameters": {"day": "365 * mod(t, 1)", **{name: guess for name, (guess, _, _) in UNKNOWN.items()}},
        "uncertain": {name: {"law": "uniform", "min": low, "max": high} for name, (_, low, high) in UNKNOWN.items()},
        "flows": [
            {"to": "S", "rate": "born(t)"},
            {"from": "S", "to": "E", "rate": f"beta * if({is_holiday}, holiday, 1) * S * I / {PEOPLE}"},
            {"from": "E", "to": "I", "each": "365 / 8"},
            {"from": "I", "each": "365 / 5", "name": "cases"},
        ],
        "observations": {
            "times": [(index + 1) / FORTNIGHTS for index in range(fitted)],
            "columns": {"London": {"law": "negative-binomial", "mean": "reported * cases", "dispersion": "k",
                                   "values": [int(line["London"]) for line in lines[:fitted]]}},
        },
    }


def typical_factor(forecast: list[float], seen: list[int]) -> float:
    return math.exp(statistics.median(abs(math.log(ahead / count)) for ahead, count in zip(forecast, seen, strict=True)))


def main() -> None:
    with (SHARED / "data" / "london-measles.csv").open() as file:
        lines = [line for line in csv.DictReader(file) if 0 <= int(line["year"]) - FIRST_YEAR < FITTED_YEARS + HELD_YEARS]
    counts = [int(line["London"]) for line in lines]
    known, held = counts[:FITTED_YEARS * FORTNIGHTS], counts[FITTED_YEARS * FORTNIGHTS:]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "london.json"
        path.write_text(json.dumps(model(lines)))
        options = ["--report", ",".join(UNKNOWN), "--until", FITTED_YEARS + HELD_YEARS, "--draws", 200]
        drawn = popfun("uncertainty", path, *options, repeats=1).json()
    bands = drawn["forecast"]
    estimates = ", ".join(f"{name} {found['median']:.3g}" for name, found in drawn["quantities"].items())
    codes = ", ".join(sorted({note["code"] for note in drawn["warnings"]}))
    inside = statistics.mean(band["low"] <= count <= band["high"] for band, count in zip(bands, held, strict=True))
    repeated = [known[-2 * FORTNIGHTS + index % (2 * FORTNIGHTS)] for index in range(len(held))]
    report("London's measles: share of the fortnights held out in the 95% band", inside, f"{estimates}; warnings: {codes}")
    report("The factor by which its median typically misses", typical_factor([band["median"] for band in bands], held),
           f"{typical_factor(repeated, held):.3g} for repeating the last two years")
