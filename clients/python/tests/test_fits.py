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
