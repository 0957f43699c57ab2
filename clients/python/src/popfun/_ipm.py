"""Makes an integral projection model from fitted regressions."""

import itertools
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ._errors import PopFunError
from ._regressions import Predictor, Setting, is_regression, number_text, product_text, read_regression


@dataclass
class _Written:
    """The parameters that hold a fit's mean and its residual spread."""

    read: Predictor
    mean: str
    spread: str | None = None


def _sum_text(terms: Sequence[str]) -> str:
    return " + ".join(terms) or "0"


def _is_chance(text: str) -> bool:
    try:
        return float(text.strip("()")) <= 1
    except ValueError:
        return text.lstrip("(").startswith(("plogis(", "pnorm(", "1 - exp(-"))


def _response_kind(read: Predictor, name: str, trait: str) -> str:
    """How the response is made of what was measured: plain, log, or change for I(later - trait)."""
    response = (read.response or "y").replace(" ", "")
    for kind, form in (("plain", r"\w+"), ("log", r"(\w+\.)?log\(\w+\)"), ("change", rf"I\(\w+-{re.escape(trait)}\)")):
        if re.fullmatch(form, response) and (kind == "plain" or read.family == "Gaussian"):
            return kind
    raise PopFunError(f"The response {read.response} of `{name}` cannot be undone. Refit with a column, or its log.")


class _Model:
    """Gathers the fields of a model."""

    def __init__(self, setting: Setting, parameters: Mapping[str, Any]) -> None:
        self.setting = setting
        self.parameters = dict(parameters) | {
            name: value for name, value in setting.at.items() if isinstance(value, numbers.Real)
        }
        self.varying: dict[str, Any] = {}
        self.uncertain: dict[str, Any] = {}
        self.environments: dict[str, Any] = {}
        self.correlations: list[Any] = []
        self.fits: dict[int, _Written] = {}

    def define(self, wanted: str, value: Any, into: dict[str, Any] | None = None) -> str:
        """Adds a parameter or a varying name, under a name like `wanted` that is still free."""
        stem, taken = re.sub(r"[\W_]+", "_", wanted).strip("_"), {self.setting.trait, *self.parameters, *self.varying}
        name = next(own for own in itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(1))) if own not in taken)
        (self.parameters if into is None else into)[name] = value
        return name

    def correlate(self, names: Mapping[int, str], covariance: list[list[float]]) -> None:
        for one, other in itertools.combinations(names, 2):
            if covariance[one][other] and (spreads := math.sqrt(covariance[one][one] * covariance[other][other])):
                # Only rounding is mended: PopFun refuses what is no correlation.
                value = covariance[one][other] / spreads
                self.correlations.append({"between": [names[one], names[other]], "value": round(value, 15)})

    def define_spread(self, wanted: str, value: float, freedom: float | None) -> str:
        """The log of a standard deviation with so many degrees of freedom is nearly normal."""
        name = self.define(wanted, value)
        if value > 0 and freedom:
            self.uncertain[name] = {"law": "lognormal", "meanlog": f"log({name})", "sdlog": math.sqrt(0.5 / freedom)}
        return name

    def define_yearly(self, wanted: str, formulas: Mapping[str, str]) -> str:
        if self.environments and (odd := self.environments.keys() ^ formulas.keys()):
            raise PopFunError(f"Only some fits have an effect of the year {', '.join(sorted(odd))}. Fit all to the same years.")
        name = self.define(wanted, 0)
        for year, formula in formulas.items():
            self.environments.setdefault(year, {"parameters": {}})["parameters"][name] = formula
        return name

    def fixed_terms(self, read: Predictor, name: str) -> list[str]:
        used = {index: column for index, column in enumerate(read.columns) if any(column.weights)}
        own = {
            index: self.define(f"{name} {column.label.replace('Intercept', 'intercept')}", column.estimate)
            for index, column in used.items()
        }
        if read.covariance is not None:
            if not all(math.isfinite(read.covariance[index][index]) for index in own):
                raise PopFunError(f"`{name}` has no standard errors. Fit it to more data.")
            for index, parameter in own.items():
                self.uncertain[parameter] = {"law": "normal", "mean": parameter, "sd": math.sqrt(read.covariance[index][index])}
            self.correlate(own, read.covariance)
        terms = []
        for shape in dict.fromkeys(column.shape for column in used.values()):
            alike = [index for index, column in used.items() if column.shape == shape]
            sums = [
                _sum_text(
                    [
                        product_text([number_text(weight), own[index]])
                        for index, weight in zip(alike, weights, strict=True)
                        if weight
                    ]
                )
                for weights in zip(*(used[index].weights for index in alike), strict=True)
            ]
            if len(set(sums)) > 1:
                sums = [
                    self.define_yearly(f"{name} year {'' if shape == '1' else shape}", dict(zip(read.years, sums, strict=True)))
                ]
            terms.append(product_text([f"({sums[0]})" if "+" in sums[0] else sums[0], shape]))
        return terms

    def random_terms(self, read: Predictor, name: str) -> list[str]:
        own = {}
        for index, shape in enumerate(read.year_shapes):
            wanted = f"{name} year {'' if shape == '1' else shape}"
            spread = self.define_spread(f"{wanted} sd", math.sqrt(read.year_covariance[index][index]), read.year_freedom)
            own[index] = self.define(wanted, {"law": "normal", "mean": 0, "sd": spread}, self.varying)
        self.correlate(own, read.year_covariance)
        return [product_text([effect, read.year_shapes[index]]) for index, effect in own.items()]

    def written(self, fit: Any, name: str) -> _Written:
        """A fit that is used twice is the same numbers twice."""
        if id(fit) not in self.fits:
            read = read_regression(fit, name, self.setting)
            terms = self.fixed_terms(read, name) + self.random_terms(read, name)
            self.fits[id(fit)] = _Written(read, self.define(name, read.link.format(_sum_text(terms))))
        return self.fits[id(fit)]

    def spread(self, made: _Written, name: str) -> str:
        if made.read.spread is None:
            raise PopFunError(
                f'`{name}` has no one spread. Give it an `sd`, or write {{"law": "normal", "mean": fit, "sd": ...}}.'
            )
        made.spread = made.spread or self.define_spread(f"{name} sd", made.read.spread, made.read.freedom)
        return made.spread

    def rate(self, value: Any, name: str) -> list[str]:
        """The texts of the factors of a rate."""
        if isinstance(value, Mapping):
            return [
                self.factor(item, key) if is_regression(item) else self.define(key, self.factor(item, key))
                for key, item in value.items()
            ]
        return [self.factor(item, name) for item in (value if isinstance(value, list | tuple) else [value])]

    def factor(self, item: Any, name: str) -> str:
        if isinstance(item, str):
            return f"({item})"
        if isinstance(item, numbers.Real):
            return number_text(float(item))
        if not is_regression(item):
            raise PopFunError(
                f"`{name}` holds a {type(item).__name__}. Give a fit, a Regression, a number, a text, or a list of those."
            )
        made = self.written(item, name)
        kind = _response_kind(made.read, name, self.setting.trait)
        if kind == "log":
            # The mean of a lognormal count is above the exp of its mean log.
            return f"exp({made.mean} + {self.spread(made, name)}^2 / 2)"
        return f"({self.setting.trait} + {made.mean})" if kind == "change" else made.mean

    def scale_of_response(self, read: Predictor, name: str) -> str:
        """A response such as log(size) may be the trait itself, or its log. The formula or the range must say which."""
        setting, kind = self.setting, _response_kind(read, name, self.setting.trait)
        middles = {"plain": read.median} | ({"log": math.exp(read.median)} if kind == "log" else {})
        fitting = [own for own, middle in middles.items() if setting.low <= middle <= setting.high]
        is_logged = any(f"log({setting.trait})" in column.shape for column in read.columns)
        if read.response is None or kind == "change" or (is_logged and "log" in fitting):
            return kind
        if len(fitting) == 1:
            return fitting[0]
        raise PopFunError(
            f"The response of `{name}` has the median {read.median:.4g}, and with this `range` it is not clear that it is "
            f"{setting.trait} after the step. Refit with a column of that, or give a law with its mean and sd."
        )

    def law(self, value: Any, name: str) -> dict[str, Any]:
        """The law of the trait after a step."""
        if isinstance(value, Mapping) and "law" in value:
            return {key: item if key == "law" else product_text(self.rate(item, f"{name} {key}")) for key, item in value.items()}
        if not is_regression(value):
            raise PopFunError(f'`{name}` is a fit, a Regression, or a law such as {{"law": "normal", "mean": 2, "sd": 0.3}}.')
        made = self.written(value, name)
        if made.read.family not in ("Gaussian", "Gamma"):
            raise PopFunError(f"`{name}` has the family {made.read.family}, and the next trait needs Gaussian or Gamma.")
        kind, spread = self.scale_of_response(made.read, name), self.spread(made, name)
        if made.read.family == "Gamma":
            return {"law": "gamma", "mean": made.mean, "sd": f"{made.mean} * {spread}"}
        if kind == "log":
            return {"law": "lognormal", "meanlog": made.mean, "sdlog": spread}
        return {"law": "normal", "mean": f"{self.setting.trait} + {made.mean}" if kind == "change" else made.mean, "sd": spread}

    def breeders(self, lives: list[str], breeds: list[str]) -> dict[str, str]:
        """The fields `by` and `chance` of the births.

        A chance that depends on the trait is the parent's, where another factor counts the offspring. One whose complement
        is a factor of survival is fatal.
        """
        bare = {factor: re.sub(r"^\((.*)\)$", r"\1", factor) for factor in breeds if factor not in lives}
        meanings = {factor: str(self.parameters.get(text, text)) for factor, text in bare.items()}
        fatal = [factor for factor, text in bare.items() if f"(1-{text})" in (own.replace(" ", "") for own in lives)]
        has_count = not all(map(_is_chance, meanings.values()))
        chances = [
            factor
            for factor, meaning in meanings.items()
            if factor in fatal or (has_count and _is_chance(meaning) and self.setting.trait in re.findall(r"\w+", meaning))
        ]
        by = {"by": "dying"} if fatal else {"by": "survivors"} if set(lives) <= set(breeds) else {}
        return by | ({"chance": product_text([*(own for own in lives if own in breeds), *chances])} if chances else {})

    def drop_idle(self, transitions: Any, year: str | None) -> None:
        """A number of `at` that only chose a level is no parameter, and a name that nothing uses is refused."""
        written = set(re.findall(r"\w+", repr([transitions, list(self.parameters.values()), self.environments])))
        known = written.union(*(made.read.variables for made in self.fits.values()))
        for name in [*self.setting.at, *([year] if year else [])]:
            if name not in known:
                raise PopFunError(f"No fit uses {name}. Leave it out.")
            if name not in written:
                self.parameters.pop(name, None)


def ipm(
    trait: str,
    range: Sequence[float],
    survival: Any,
    growth: Any,
    births: Any,
    offspring: Any,
    *,
    at: Mapping[str, Any] | None = None,
    year: str | None = None,
    eviction: str | None = None,
    mesh: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    **fields: Any,
) -> dict[str, Any]:
    """An integral projection model from regressions on a `trait`, as a dict of fields that every function takes.

    `range` holds the least and the greatest trait. `survival` and `births` are each a formula fit of statsmodels, a
    `Regression`, a number or an expression; a list of those is their product, and so is a dict, which names them.
    `growth` and `offspring` give the next trait of survivors and of newborns: a Gaussian or Gamma fit, or a law such as
    `{"law": "normal", "mean": fit, "sd": 0.3}`.

    Where `births` holds all the factors of `survival`, only survivors breed. Where `survival` has the factor "1 - flowers"
    and `births` has `flowers`, those who breed die. Beside a count of offspring, a chance that depends on the trait, such as
    that of flowering, is the share of parents who have any.

    `at` gives each other covariate its value. The column `year`, by default the one called year or yr, makes random
    years: `varying` laws where it is the groups of a mixed model, and independent environments where it is a factor.
    The coefficients with their covariance, and the spreads, become `uncertain`, so `uncertainty(model)` needs no more.
    `eviction` and `mesh` go to the trait, and other keywords, such as `unit`, are fields of the model.
    """
    if len(range) != 2 or not range[0] < range[1]:
        raise PopFunError("`range` is the least and the greatest trait, such as (1.2, 3.9).")
    low, high = map(float, range)
    setting = Setting(trait, low, high, dict(at or {}), lambda name: name == year if year else name.lower() in ("year", "yr"))
    model = _Model(setting, parameters or {})
    lives, grows = model.rate(survival, "survival"), model.law(growth, "growth")
    breeds, born = model.rate(births, "births"), model.law(offspring, "offspring")
    transitions = [
        {"survival": product_text(lives), "next": grows},
        {"births": product_text(breeds), "next": born} | model.breeders(lives, breeds),
    ]
    model.drop_idle(transitions, year)
    bounds = {"name": trait, "min": low, "max": high, "eviction": eviction, "mesh": mesh}
    made: dict[str, Any] = {
        "trait": {key: value for key, value in bounds.items() if value is not None},
        "parameters": model.parameters,
        "transitions": transitions + list(fields.pop("transitions", [])),
        "varying": model.varying | dict(fields.pop("varying", {})),
        "environments": model.environments,
        "switching": "independent" if model.environments else None,
        "uncertain": model.uncertain | dict(fields.pop("uncertain", {})),
        "correlations": model.correlations + list(fields.pop("correlations", [])),
    }
    return {key: value for key, value in made.items() if value} | fields
