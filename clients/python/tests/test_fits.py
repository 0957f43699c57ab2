import math

import pandas
import popfun
import pytest

COUNTS = pandas.DataFrame({"year": [2010, 2011, 2012, 2014, 2015, 2016], "pairs": [57, 49, 44, 50, None, 46]})

pytestmark = pytest.mark.filterwarnings("ignore::popfun.PopFunWarning")


@pytest.mark.parametrize("counts", [COUNTS, COUNTS.set_index("year")])
def test_a_fit_to_counts_is_a_model_that_starts_at_the_last_count(counts):
    trend = popfun.fit(counts, time="year", total="pairs")
    assert trend.growth_rate.estimate == pytest.approx(math.log(46 / 57) / 6)
    assert list(trend.to_frame()["key"]) == ["growthRate", "variance"]
    assert popfun.analyze(trend, report="growthRate").growth_rate == pytest.approx(trend.growth_rate.estimate)
    assert popfun.simulate(trend, until=1, paths=10).series[0].mean == pytest.approx(46)


def test_an_option_of_a_census_is_refused_beside_counts():
    with pytest.raises(popfun.PopFunError, match="census of individuals"):
        popfun.fit(COUNTS, time="year", total="pairs", by="year")


SEEN = [11, 17, None, 15, 9]
STEADY = {
    "unit": "day",
    "stages": ["birds"],
    "initial": {"population": 1},
    "environments": {"always": {"matrix": 1}},
    "parameters": {"effort": 5},
    "uncertain": {"effort": {"law": "uniform", "min": 0, "max": 100}},
    "observations": {
        "file": pandas.DataFrame({"seen": SEEN}, index=pandas.date_range("2024-03-02", periods=5, name="date")),
        "time": "date",
        "origin": pandas.Timestamp("2024-03-01"),
        "columns": {"seen": {"law": "poisson", "mean": "effort * birds"}},
    },
}


def test_a_calibration_gives_frames_and_is_the_fitted_model():
    fitted = popfun.calibrate(STEADY)
    assert fitted.to_frame().set_index("name").estimate["effort"] == pytest.approx(13, rel=1e-5)
    assert list(fitted.to_frame("fitted").observed.isna()) == [count is None for count in SEEN]
    assert fitted.figure.lstrip().startswith("<")
    assert popfun.analyze(fitted, report="logLikelihood").log_likelihood == pytest.approx(fitted.log_likelihood)
    with pytest.raises(popfun.PopFunError, match="fitted"):
        fitted.to_frame("forecast")


def test_the_draws_of_a_posterior_have_its_gamma_law():
    posterior = popfun.uncertainty(STEADY, report="effort", until=7, draws=1000, each=True)
    draws = posterior.to_frame().effort
    assert (draws.mean(), draws.std()) == pytest.approx((53 / 4, math.sqrt(53) / 4), abs=0.25)
    assert list(posterior.to_frame("forecast").time) == [6, 7]
