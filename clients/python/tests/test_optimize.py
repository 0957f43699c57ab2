import popfun
import pytest

MALARIA = {
    "parameters": {"nets": 0, "drugs": 0, "cost": "nets + 2 * drugs"},
    "environments": {"always": {"births": "3 / (1 + nets) / (1 + drugs)", "survival": 0.5}},
}


def test_a_pair_is_a_range_and_the_result_is_the_model_under_the_plan(tmp_path):
    best = popfun.optimize(MALARIA, minimize="r0", over={"nets": (0, 20), "drugs": (0, 20)}, subject_to="cost <= 6")
    assert best.parameters == pytest.approx({"nets": 3.5, "drugs": 1.25}, rel=1e-5)
    assert popfun.analyze(best, report="cost").cost == pytest.approx(6)
    assert best.to_frame("frontier").value.is_monotonic_decreasing
    assert popfun.plot(best, tmp_path / "budget.svg").figure == (tmp_path / "budget.svg").read_text(encoding="utf-8")


def test_a_list_holds_choices():
    best = popfun.optimize(MALARIA, minimize="r0", over={"nets": [0, 5], "drugs": range(2)}, subject_to=["cost <= 6"])
    assert (best.parameters, best.is_global) == ({"nets": 5, "drugs": 0}, True)


def test_a_batch_reports_a_parameter():
    rows = popfun.batch([MALARIA, {**MALARIA, "parameters": {"nets": 1, "drugs": 1, "cost": "nets"}}], report="cost")
    assert list(rows.to_frame().cost) == [0, 1]
