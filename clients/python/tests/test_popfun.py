import doctest
import inspect
import json
import math
import os
import pickle

import numpy
import pandas
import popfun
import pytest
from popfun import _worker

STAGES = ["young", "adult"]
A = [[0, 2], [0.5, 0.5]]
BIRTHS_AND_DEATHS = {"time": "continuous", "parameters": {"b": 2, "d": 1}, "environments": {"e": {"births": "b", "losses": "d"}}}

pytestmark = pytest.mark.filterwarnings("ignore::popfun.PopFunWarning")


def test_the_example_of_the_help_runs():
    assert doctest.testmod(popfun) == (0, 2)


@pytest.mark.parametrize("matrix", [A, numpy.array(A), pandas.DataFrame(A), pandas.DataFrame(A, index=STAGES, columns=STAGES)])
def test_a_matrix_in_any_form_has_its_r0(matrix):
    r0 = popfun.analyze(matrix, birth_rows=[1]).r0
    assert float(r0) == pytest.approx(2, abs=r0.error + 1e-15)
    assert r0.converged


def test_labels_become_stages_and_name_the_matrices():
    result = popfun.sensitivity(pandas.DataFrame(A, index=STAGES, columns=STAGES), of="r0", birth_rows="young")
    assert result.elasticity.overall.births.to_frame().loc["young", "adult"] == pytest.approx(1)
    assert "young" in set(result.to_frame()["row"])


def test_no_digit_is_lost():
    value = 0.1 + 0.2
    for matrix in ([[value]], pandas.DataFrame([[value]])):
        assert next(iter(popfun.check(matrix).environments.values())).matrix == [[value]]


def test_matrices_are_environments():
    result = popfun.analyze({"wet": [[2]], "dry": numpy.array([[0.25]])}, switching="independent", weights=[0.75, 0.25])
    assert result.growth_rate == pytest.approx(0.25 * math.log(2))
    assert str(result).startswith("The population grows")
    assert pickle.loads(pickle.dumps(result.growthRate)).error == result.growthRate.error


def test_transitions_alone_are_a_model():
    assert popfun.analyze({"stages": ["all"], "transitions": [{"survival": 0.5}, {"births": 1}]}).r0 == pytest.approx(2)


def test_a_data_frame_may_be_a_life_table():
    table = pandas.DataFrame({"age": [0, 1, 2], "lx": [1, 0.5, 0.25], "mx": [0, 2, 4]})
    assert popfun.analyze(table).r0 == pytest.approx(2)


def test_many_models_are_rows():
    rows = popfun.batch({"a": A, "bad": [[-1]], "b": numpy.array(A) * [[2], [1]]}, birth_rows=1, report=["r0"]).to_frame()
    assert list(rows["name"]) == ["a", "bad", "b"]
    assert list(rows["r0"].dropna()) == pytest.approx([2, 4])
    assert "negative" in rows["error"][1]
    assert [row.result.r0 for row in popfun.analyze([BIRTHS_AND_DEATHS] * 2)] == pytest.approx([2, 2])


def test_options_are_keywords():
    assert popfun.threshold(
        BIRTHS_AND_DEATHS, "b", of="growthRate", equals=-0.5, between=(0, 3), set={"d": 2}
    ).threshold == pytest.approx(1.5)
    assert popfun.extinction(BIRTHS_AND_DEATHS).mean_time == math.inf
    assert popfun.compare(BIRTHS_AND_DEATHS, of="r0", with_={"b": 3}).contribution.parameters.b == pytest.approx(1)
    assert "r0" in {key.key for key in popfun.keys()["keys"]}


def test_a_census_gives_matrices_and_ranges():
    census = pandas.DataFrame({"stage": ["adult"] * 40, "fate": ["adult", "dead"] * 20, "young": [1, 1, 2, 0] * 10})
    assert "adult" in str(popfun.fit(census, stage="stage", fate="fate", offspring={"adult": "young"}))
    model = {
        "stages": ["adult"],
        "census": {"file": census, "stage": "stage", "fate": "fate", "dead": ["dead"], "offspring": {"adult": "young"}},
    }
    r0 = popfun.uncertainty(model, draws=200).quantities.r0
    assert r0.low < r0.estimate == pytest.approx(2) and r0.high > 2


def test_shards_join_to_the_whole_run(tmp_path):
    years, options = {2001: 0.8, 2002: 1.3, 2003: 1.1}, {"switching": "independent", "report": "lambda", "draws": 100}
    parts = [popfun.uncertainty(years, shard=f"{part}/2", **options) for part in (2, 1)]
    assert popfun.join(parts) == popfun.uncertainty(years, **options)
    with pytest.raises(popfun.PopFunError, match="missing"):
        popfun.join(parts[0])
    for part in (1, 2):
        request = {"command": "sweep", "inputs": ["example:deer-harvest"]}
        reply = _worker.ask({**request, "options": {"vary": "harvest=0,0.1,0.2", "report": "r0", "shard": f"{part}/2"}})
        (tmp_path / f"{part}.json").write_text(json.dumps(reply["output"]))
    assert popfun.join(tmp_path / "*.json") == popfun.sweep("example:deer-harvest", {"harvest": [0, 0.1, 0.2]}, report="r0")


def test_shards_of_plans_join():
    model = {
        "parameters": {"b": 0.5, "more": 0},
        "uncertain": {"b": {"law": "uniform", "min": 0, "max": 1}},
        "plans": {"nothing": {}, "feed": {"more": 0.1}},
        "environments": {"e": {"births": "b + more", "survival": 0.5}},
    }
    parts = [popfun.uncertainty(model, plans=True, shard=f"{part}/2") for part in (1, 2)]
    assert popfun.join(parts) == popfun.uncertainty(model, plans=True)


def test_figures_show_in_a_notebook(tmp_path):
    assert popfun.simulate(A, until=5)._repr_svg_().startswith("<svg")
    assert popfun.sweep(BIRTHS_AND_DEATHS, {"b": numpy.linspace(1, 2, 3)}, report="r0")._repr_svg_().startswith("<svg")
    assert popfun.sweep(BIRTHS_AND_DEATHS, {"b": [2]}, report="verdict")[0].result.verdict == "grows"
    assert popfun.report("example:songbird", tmp_path / "page.html") == (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_refusal_is_an_error_in_the_words_of_python():
    with pytest.raises(popfun.PopFunError, match="birth_rows"):
        popfun.extinction(A)
    with pytest.raises(ValueError, match="row 1, column 2"):
        popfun.analyze([[0, math.nan], [1, 0]])


@pytest.mark.parametrize(
    "options", [{"birth_rows": "egg"}, {"max_seconds": -1}, {"transpose": "yes"}, {"from_": "egg"}, {"birthrows": 1}]
)
def test_a_refusal_names_its_setting_as_data(options):
    with pytest.raises(popfun.PopFunError) as caught:
        popfun.analyze(A, report="lifeExpectancy", **{"birth_rows": 1, **options})
    assert (caught.value.code, caught.value.setting, caught.value.place) == ("invalid", *options, *options)
    assert "--" not in str(caught.value)


def test_a_label_that_looks_like_a_flag_stays_as_it_is():
    labels = ["old --birth-rows", "new"]
    assert "old --birth-rows" in str(popfun.check(pandas.DataFrame(A, index=labels, columns=labels)))


def test_the_text_speaks_of_no_flag():
    results = [popfun.keys(), popfun.sensitivity(A), popfun.simulate(A, until=100), popfun.compare(A, [[0, 1], [1, 0]])]
    assert [str(result) for result in results if "--" in str(result)] == []


def test_every_option_of_every_command_is_a_named_argument_with_its_help():
    for command, options in _worker.ask({"command": "options"})["output"].items():
        function = getattr(popfun, command)
        assert options.keys() <= inspect.signature(function).parameters.keys(), "Run clients/write-arguments."
        assert all(f"{name}: " in function.__doc__ for name in options)
    assert popfun.__version__[0].isdigit()


def test_quantities_and_numpy_s_scalars_go_in_as_numbers():
    found = popfun.threshold(BIRTHS_AND_DEATHS, "b", equals=numpy.float32(0.5), seed=numpy.uint64(2**63 + 1)).threshold
    assert popfun.analyze(BIRTHS_AND_DEATHS, set={"b": found}).growth_rate == pytest.approx(0.5)
    assert popfun.analyze([[found]], report="lambda")["lambda"] == pytest.approx(1.5)
    assert pandas.DataFrame({"b": [found, found]})["b"].dtype == float
    for turned in (numpy.True_, numpy.False_):
        matrix = numpy.array(A).T if turned else A
        assert popfun.analyze(matrix, transpose=turned, birth_rows=numpy.arange(1, 2)).r0 == pytest.approx(2)


def test_warnings_are_warnings():
    with pytest.warns(popfun.PopFunWarning, match="No births are named") as caught:
        assert popfun.analyze(A).r0 is None
    assert caught[0].filename == __file__


def test_no_argument_meets_a_shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "a b; $(touch made) 'c'.csv"
    (tmp_path / name).write_text("2\n")
    assert popfun.analyze(name)["lambda"] == pytest.approx(2)
    assert os.listdir(tmp_path) == [name]


def test_the_program_can_be_another(monkeypatch):
    monkeypatch.setenv("POPFUN_COMMAND", "no-such-popfun")
    with pytest.raises(popfun.PopFunError, match="no-such-popfun"):
        popfun.keys()


def test_every_path_has_its_named_flow_at_each_step():
    model = {
        "time": "continuous",
        "compartments": {"A": 100, "B": 0},
        "flows": [{"from": "A", "to": "B", "each": 1, "name": "moved"}],
    }
    table = popfun.simulate(model, until=1, step=0.5, each=True).to_frame()
    moved = table[table["stage"] == "moved"]
    assert list(moved["time"]) == [0, 0.5, 1]
    assert list(moved["value"].cumsum()) == pytest.approx([100 * (1 - math.exp(-time)) for time in (0, 0.5, 1)], rel=1e-5)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (A, {"birth_rows": False}, "takes a value"),
        (A, {"progress": "no"}, "neither true nor false"),
        (BIRTHS_AND_DEATHS, {"table": []}, "It is empty"),
        ({2001: 0.8, "2001": 1.3, 2002: 1.1}, {"switching": "independent"}, "'2001' is used twice"),
    ],
)
def test_no_argument_is_ignored(model, options, words):
    with pytest.raises(popfun.PopFunError, match=words):
        popfun.uncertainty(model, **options)


def test_lambda_takes_an_underscore():
    assert popfun.analyze([[1.5]]).lambda_ == pytest.approx(1.5)


def test_the_rows_of_shards_add_up_and_each_code_is_warned_of_once():
    with pytest.warns(popfun.PopFunWarning) as heard:
        whole = popfun.batch([A, A], report="r0")
    assert [(each.message.code, str(each.message).split(":")[0]) for each in heard] == [("no-births-named", "Row 1 and 1 more")]
    first, second = (popfun.batch([A, A], report="r0", shard=shard) for shard in ("1/2", "2/2"))
    assert (first + second).to_frame().equals(whole.to_frame())
