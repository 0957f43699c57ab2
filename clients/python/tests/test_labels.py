import math
import os
import subprocess
import sys

import numpy
import pandas
import popfun
import pytest

STAGES = ["young", "adult"]
PLANT = pandas.DataFrame([[0.2, 2], [0.3, 0.8]], index=STAGES, columns=STAGES)
AGES = pandas.DataFrame([[0, 1, 4], [0.5, 0, 0], [0, 0.5, 0]], index=[0, 1, 2], columns=[0, 1, 2])
LONG = pandas.DataFrame({"from": ["adult", "adult", "young", "young"], "to": ["adult", "young"] * 2, "value": [0.8, 2, 0.3, 0.2]})
BIRTHS = {"birth_rows": "young", "birth_columns": "adult"}

pytestmark = pytest.mark.filterwarnings("ignore::popfun.PopFunWarning")


def number(key, model, **options):
    return float(popfun.analyze(model, report=key, **options)[key])


def start_of(model, **options):
    return dict(popfun.simulate(model, until=1, **options).series[0].stages)


def test_an_index_counts_on_a_start_and_on_weights(tmp_path):
    for name, factor in {"wet": 2, "dry": 0.5}.items():
        (PLANT * factor).to_csv(tmp_path / f"{name}.csv")
    start = pandas.Series({"adult": 5, "young": 1})
    assert start_of(PLANT, initial=start) == start_of(tmp_path / "wet.csv", initial=start) == start.to_dict()
    model = {"environments": {"e": {"matrix": AGES}}, "initial": {"population": pandas.Series([2, 1], index=[2, 1])}}
    assert start_of(model) == start_of(AGES, initial={1: 1, 2: 2}) == {"0": 0, "1": 1, "2": 2}
    weights = pandas.Series([0.25, 0.75], index=[2002, 2001])
    assert number("growthRate", {2001: [[2]], 2002: [[0.5]]}, weights=weights) == pytest.approx(math.log(2) / 2)


def test_a_chain_is_read_by_its_labels():
    chain = pandas.DataFrame([[0.7, 0.3], [0.1, 0.9]], index=[2, 1], columns=[2, 1])
    for form in (chain, chain.iloc[::-1], chain.rename_axis(index="from", columns="to").T):
        model = {"environments": {1: {"matrix": 2}, 2: {"matrix": 0.5}}, "switching": {"from-rows": form}}
        assert number("growthRate", model) == pytest.approx(math.log(2) / 2)


@pytest.mark.parametrize("transpose", [False, True])
def test_an_index_called_from_is_the_stage_now(transpose):
    turned = LONG.pivot(index="from", columns="to", values="value")
    assert number("r0", turned, transpose=transpose, **BIRTHS) == pytest.approx(3.75)


def test_u_and_f_are_parts_and_no_years():
    parts = {"U": [[0.2, 0], [0.3, 0.8]], "F": [[0, 2], [0, 0]]}
    assert number("r0", parts) == pytest.approx(3.75)
    with pytest.raises(popfun.PopFunError, match="parts"):
        popfun.analyze(parts, switching="independent")


def test_text_is_a_label_and_only_a_number_is_a_position():
    for form in (AGES, AGES.iloc[::-1], AGES.rename(columns=str)):
        assert number("r0", form, birth_rows="0", birth_columns=["1", "2"]) == pytest.approx(1.5)
    assert number("r0", AGES, birth_rows=numpy.int64(1), birth_columns="2-3") == pytest.approx(1.5)
    model = {"environments": {"e": {"matrix": AGES}}, "births": {"rows": ["0"], "columns": ["1", "2"]}}
    assert number("lifeExpectancy", model, from_="1") == number("lifeExpectancy", model, from_=2)
    assert number("lifeExpectancy", model, from_=1) == pytest.approx(number("lifeExpectancy", model))
    with pytest.raises(popfun.PopFunError, match="no stage '1'"):
        popfun.analyze(PLANT, birth_rows="1")


def test_categories_give_the_order_of_the_stages():
    assert list(start_of(LONG.astype({"from": pandas.CategoricalDtype(STAGES)}))) == STAGES
    census = pandas.DataFrame(
        {"stage": pandas.Categorical(["adult", "adult", "young"], STAGES), "fate": ["adult", "dead", "adult"]}
    )
    assert popfun.fit(census).stages == list(start_of({"census": {"file": census}})) == STAGES


def test_the_index_of_a_series_is_its_times():
    def rate(series):
        model = {"time": "continuous", "unit": "day", "period": 4, "series": {"b": series}}
        return number("growthRate", {**model, "environments": {"e": {"matrix": "b(t)"}}})

    days = pandas.Series([4, 0], index=[0, 1])
    dated = days.set_axis(pandas.to_datetime(["2023-01-01", "2023-01-02"]))
    assert [rate(each) for each in (days, {"values": days}, days.to_frame("rain"), dated)] == pytest.approx([1] * 4)
    assert rate({"values": pandas.Series([4, 0])}) == pytest.approx(2)


def test_a_series_by_group_is_matched_by_its_index():
    model = {
        "time": "continuous",
        "groups": ["a", "b"],
        "compartments": {"S": pandas.Series({"b": 1, "a": 3}), "I": 1},
        "parameters": {"beta": {"a": 2, "b": 1}},
        "infected": ["I"],
        "flows": [{"from": "S", "to": "I", "rate": "beta * S * I"}, {"from": "I", "each": 1}],
    }
    assert number("r0", model) == pytest.approx(6)


@pytest.mark.parametrize("keys", [["1.10", "007"], ["=a", "'-b"], ["NA", "True"]])
def test_names_come_back_as_they_went_in(keys):
    named = pandas.DataFrame(PLANT.to_numpy(), index=keys, columns=keys)
    assert list(popfun.analyze(named, report="stableStructure").to_frame()["stage"]) == keys


def test_keys_come_back_as_they_went_in():
    models = {2001: [[2]], "1.10": [[2]], ("a", 1): [[3]], "=x": [[3]]}
    assert list(popfun.batch(models, report="lambda").to_frame()["name"]) == list(models)
    table = pandas.DataFrame({"code": ["1.10", "1.1"], "year": [2001, 2002], "a11": [2, 3]})
    assert popfun.batch(table, report="lambda").to_frame()[["code", "year"]].equals(table[["code", "year"]])


def test_a_batch_may_hold_data_frames():
    rows = popfun.batch([PLANT, LONG, PLANT.reset_index()], report="r0", **BIRTHS)
    assert [row.result.r0 for row in rows] == pytest.approx([3.75] * 3)


def test_messages_are_utf8_in_any_locale():
    script = (
        "import popfun\ntry: popfun.analyze([[2]], birth_rows='\\u6210\\xe9')\nexcept ValueError as error: print(ascii(error))"
    )
    latin = {**os.environ, "LC_ALL": "en_US.ISO-8859-1", "PYTHONUTF8": "0"}
    said = subprocess.run([sys.executable, "-c", script], env=latin, capture_output=True, text=True, check=True).stdout
    assert "\\u6210\\xe9" in said


def test_false_leaves_out_what_would_count_by_default():
    herd, question = {"environments": {"e": {"births": 0.3, "survival": 0.7}}}, {"initial": 3, "below": 1, "until": 10}
    assert number("risk", herd, **question) > 0.1
    assert number("risk", herd, individuals=numpy.False_, **question) == 0


def test_a_census_takes_its_options():
    def survival(table, **options):
        return next(iter(popfun.fit(pandas.DataFrame(table), **options).environments.values())).survival[0][0]

    census = {"stage": "adult", "fate": ["adult", "dead", None], "count": [9, 1, 5]}
    assert survival(census, unknown=[None], count="count") == pytest.approx(0.9)
    assert survival(census, unknown="NA", count="none") == pytest.approx(0.5)
    wide = {2021: "adult", 2022: ["adult", "adult", "adult", "dead"]}
    assert survival(wide, wide=[2021, 2022], gaps="skip", vanished="dead") == pytest.approx(0.75)


def test_years_may_be_left_out_and_chains_are_several_tables():
    years = {2001: 0.8, 2002: 1.3, 2003: 1.1, 2004: 0.9}
    model = {"parameters": {"k": 1}, "environments": {year: {"matrix": f"k * {rate}"} for year, rate in years.items()}}
    chains = [pandas.DataFrame({"k": [value] * 20}) for value in (1, 2)]
    found = popfun.uncertainty(model, switching="independent", table=chains, years=False, report="lambda").quantities["lambda"]
    assert [found.low, found.high / 2] == pytest.approx([math.prod(years.values()) ** 0.25] * 2)


def test_sites_and_their_links_are_data_frames():
    model = {
        "groups": pandas.DataFrame({"site": ["north", "south"], "gain": [2, 0.5]}),
        "environments": {"always": {"births": "gain"}},
        "dispersal": [{"from-rows": pandas.DataFrame({"from": ["north"], "to": ["south"], "share": [0.25]}), "rest": "stay"}],
        "initial": {"population": {"north": 8}},
    }
    found = popfun.analyze(model, report="byGroup", until=2)["byGroup"]
    assert [found[site]["size"].value for site in ("north", "south")] == pytest.approx([18, 8])
