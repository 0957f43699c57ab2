"""How often the 95% ranges of `fit --total` hold the truth, on simulated counts. It needs the Python package."""

import warnings

import numpy
import pandas
import popfun

TRIALS = 400
RANDOM = numpy.random.default_rng(1)
TRUTH = {"growthRate": 0.02, "variance": 0.01, "observationVariance": 0.01}
CROWDED = {"growthRate": 0.5, "variance": 0.01, "carryingCapacity": 100}


def walk(length, error):
    return 100 * numpy.exp(RANDOM.normal(0.02, 0.1, length).cumsum() + RANDOM.normal(0, error, length))


def ricker(length):
    sizes = [100.0]
    while len(sizes) < length:
        sizes.append(sizes[-1] * numpy.exp(RANDOM.normal(0.5 * (1 - sizes[-1] / 100), 0.1)))
    return sizes


def holds(found, truth):
    return found is not None and (found.low or -numpy.inf) <= truth <= (found.high or numpy.inf)


def show(name, draw, truths, **options):
    for length in (10, 30):
        tables = (pandas.DataFrame({"year": range(length), "N": draw(length)}) for _ in range(TRIALS))
        fits = [popfun.fit(table, time="year", total="N", **options) for table in tables]
        shares = {key: numpy.mean([holds(fit[key], truths[key]) for fit in fits]) for key in truths if key in fits[0]}
        print(f"{name}, {length} counts:", ", ".join(f"{key} {share:.0%}" for key, share in shares.items()))


if __name__ == "__main__":
    warnings.simplefilter("ignore", popfun.PopFunWarning)
    show("exact counts", lambda length: walk(length, 0), TRUTH)
    show("errors of counting", lambda length: walk(length, 0.1), TRUTH, observation_error=True)
    show("crowding", ricker, CROWDED, crowding="ricker")
