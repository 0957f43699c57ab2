import numpy as np
import pandas as pd
import popfun
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

random = np.random.default_rng(1)
sheep = pd.DataFrame(
    {"z": random.uniform(1.9, 3.4, 900), "year": np.tile(np.arange(1990, 1996), 150), "rain": random.random(900)}
)
luck = np.array([-0.9, 0.6, 0.1, 1, -0.4, -0.3])[sheep.year - 1990]
sheep["sex"] = random.choice(["f", "m"], 900)
sheep["alive"] = random.binomial(1, 1 / (1 + np.exp(9.65 - luck - 3.77 * sheep.z)))
sheep["later"] = random.normal(1.41 + 0.557 * sheep.z + 0.1 * luck, 0.08)
sheep["lambs"] = random.poisson(np.exp(-3 + 0.9 * sheep.z))
sheep["lamb"] = random.normal(0.36 + 0.71 * sheep.z, 0.16)
lives = smf.logit("alive ~ z", sheep).fit(disp=False)
grows = smf.ols("later ~ z", sheep).fit()
breeds = smf.glm("lambs ~ z", sheep, family=sm.families.Poisson()).fit()
born = smf.ols("lamb ~ z", sheep).fit()


def on_mesh(survival=lives, growth=grows, **options):
    return popfun.ipm("z", (1.2, 3.9), survival, growth, [survival, breeds, 0.5], born, mesh=60, eviction="lost", **options)


def usual_kernel(survival=lives, growth=grows, **at):
    """The kernel as it is usually made, from predict() on a mesh of 60."""
    z = 1.2 + 2.7 * (np.arange(60) + 0.5) / 60

    def rate(fit):
        return np.asarray(fit.predict(pd.DataFrame({"z": z, **at})))

    def moves(fit):
        return np.exp(-0.5 * (z[:, None] - rate(fit)) ** 2 / fit.scale) / np.sqrt(2 * np.pi * fit.scale) * 2.7 / 60

    return rate(survival) * (moves(growth) + moves(born) * rate(breeds) / 2)


def dominant(kernel):
    return pytest.approx(max(abs(np.linalg.eigvals(kernel))), rel=1e-8)


def lambda_of(model, **options):
    return float(popfun.analyze(model, report="lambda", **options)["lambda"])


@pytest.mark.parametrize(
    "formula", ["alive ~ (z + I(z ** 2)) * sex + np.log(z):rain", "alive ~ 0 + C(sex, Sum):z + np.where(z > 3, rain, 0)"]
)
def test_links_factors_and_interactions_give_the_kernel_of_predict(formula):
    fit, at = smf.probit(formula, sheep).fit(disp=False), {"sex": "m", "rain": 0.3}
    assert lambda_of(on_mesh(fit, at=at)) == dominant(usual_kernel(fit, **at))


def test_a_response_may_be_a_change_or_a_log():
    for formula in ("I(later - z) ~ z", "np.log(mass) ~ z"):
        fit = smf.ols(formula, sheep.assign(mass=np.exp(sheep.later))).fit()
        assert lambda_of(on_mesh(growth=fit)) == dominant(usual_kernel())


def test_years_as_a_factor_are_environments():
    fit = smf.logit("alive ~ z * C(year) + C(year):sex", sheep).fit(disp=False)
    mean = sum(usual_kernel(fit, year=year, sex="m") for year in range(1990, 1996)) / 6
    rate = popfun.analyze(on_mesh(fit, at={"sex": "m"}), report="meanGrowthRate")["meanGrowthRate"]
    assert np.exp(float(rate)) == dominant(mean)


@pytest.mark.filterwarnings("ignore:The MLE may be on the boundary")
def test_random_years_vary():
    fit = smf.mixedlm("later ~ z", sheep, groups="year").fit()
    model = on_mesh(growth=fit)
    assert model["parameters"][model["varying"]["growth_year"]["sd"]] == pytest.approx(np.sqrt(fit.cov_re.iloc[0, 0]))
    assert lambda_of(model, set={"growth_year_sd": 0}) == dominant(usual_kernel(growth=fit))


def test_coefficients_and_a_covariance_stand_for_a_fit():
    numbers = popfun.Regression(lives.params, lives.cov_params().iloc[::-1, ::-1], link="logit")
    assert on_mesh(numbers)["uncertain"] == on_mesh()["uncertain"]
    assert on_mesh(numbers)["correlations"] == on_mesh()["correlations"]
    assert on_mesh()["uncertain"]["survival_z"]["sd"] == pytest.approx(lives.bse["z"])
    assert lambda_of(on_mesh(numbers)) == dominant(usual_kernel())
    with pytest.warns(popfun.PopFunWarning, match="under 100 draws"):
        assert "95%" in str(popfun.uncertainty(on_mesh(numbers), draws=20))


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("later ~ bs(z, 4)", r"bs\(z, 4\)"),
        ("later ~ z + rain", "depends on rain"),
        ("np.sqrt(later) ~ z", r"np.sqrt\(later\)"),
        ("rain ~ z", "median"),
    ],
)
def test_what_cannot_be_written_is_refused_by_name(formula, words):
    with pytest.raises(popfun.PopFunError, match=words):
        on_mesh(growth=smf.ols(formula, sheep).fit())


def test_the_factors_say_who_breeds():
    def model(survival, births, **options):
        return popfun.ipm("z", (1.2, 3.9), survival, grows, births, born, **options)

    def breeders(births):
        return [model(lives, births)["transitions"][1].get(field) for field in ("by", "chance")]

    flowers = popfun.Regression({"1": -7, "z": 2.6}, link="logit")
    assert breeders([lives, flowers, 0.5]) == ["survivors", None]
    assert breeders([lives, flowers, breeds]) == ["survivors", "survival * births"]
    once = model([0.8, "1 - flowers"], [0.8, "flowers", 6], parameters={"flowers": 0.25}, eviction="truncate")
    chance = 0.0
    for _ in range(200):
        chance = 0.2 + 0.6 * chance + 0.2 * np.exp(6 * (chance - 1))
    found = popfun.analyze(once, report="extinctionProbability").extinctionProbability
    assert float(found) == pytest.approx(chance, abs=1e-7)


def test_a_kernel_is_drawn(tmp_path):
    drawn = popfun.plot(on_mesh(), tmp_path / "kernel.svg")
    assert drawn.figure == (tmp_path / "kernel.svg").read_text(encoding="utf-8")
    assert all(title in drawn.figure for title in ("Survival", "Births", "Elasticity", "Stable distribution"))
    with pytest.raises(popfun.PopFunError, match="no trait"):
        popfun.plot("example:songbird")
