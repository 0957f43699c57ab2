"""Writes the linear predictor of a regression as expressions of a model file."""

import ast
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ._errors import PopFunError

INVERSE_LINKS = {
    "identity": "{}",
    "log": "exp({})",
    "logit": "plogis({})",
    "probit": "pnorm({})",
    "cloglog": "1 - exp(-exp({}))",
    "inversepower": "1 / ({})",
    "sqrt": "({})^2",
}
# The links of the models of statsmodels that have no family.
OWN_LINKS = {"OLS": "identity", "WLS": "identity", "MixedLM": "identity", "Logit": "logit", "Probit": "probit"} | dict.fromkeys(
    ("Poisson", "NegativeBinomial", "NegativeBinomialP"), "log"
)
CALLS = {name: name + "({})" for name in ("exp", "log", "sqrt", "abs", "sin", "cos", "tanh", "floor", "sign")} | {
    "I": "({})",
    "log1p": "log(1 + {})",
    "log2": "(log({}) / log(2))",
    "log10": "(log({}) / log(10))",
    "square": "({}^2)",
    "power": "({}^{})",
    "minimum": "pmin({}, {})",
    "maximum": "pmax({}, {})",
    "where": "ifelse({}, {}, {})",
}
SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


@dataclass(frozen=True)
class Regression:
    """A regression by its numbers, as a paper or another library gives them.

    `coefficients` maps each term to its estimate: `{"1": -9.65, "z": 3.77, "z^2": -0.1}`. A term is an expression of the
    trait and of `at`. `covariance` is theirs, in that order, or a data frame with the terms as labels. `link` is identity,
    log, logit, probit, cloglog, inversepower or sqrt. `sd` is the residual spread, which `growth` and `offspring` need.
    `year_sd` is the spread of a random year effect on the intercept.
    """

    coefficients: Mapping[str, float]
    covariance: Any = None
    link: str = "identity"
    sd: float | None = None
    year_sd: float | None = None


@dataclass(frozen=True)
class Setting:
    """What all the fits of one model share."""

    trait: str
    low: float
    high: float
    at: Mapping[str, Any]
    is_year: Callable[[str], bool]


@dataclass
class Column:
    """A coefficient multiplies a formula of the numeric variables, and a number from the factors in each year."""

    label: str
    estimate: float
    shape: str
    weights: list[float]


@dataclass
class Predictor:
    """All that a model needs of one regression. A freedom of None says that a spread is taken as known."""

    columns: list[Column]
    covariance: list[list[float]] | None
    link: str
    family: str = "Gaussian"
    years: list[str] = field(default_factory=list)
    spread: float | None = None
    freedom: float | None = None
    year_shapes: list[str] = field(default_factory=list)
    year_covariance: list[list[float]] = field(default_factory=list)
    year_freedom: float | None = None
    # The response as it was written, and its median.
    response: str | None = None
    median: float = math.nan
    variables: set[str] = field(default_factory=set)


def number_text(value: float) -> str:
    text = repr(float(value)).removesuffix(".0")
    return f"({text})" if value < 0 else text


def product_text(factors: Sequence[str]) -> str:
    return " * ".join(factor for factor in factors if factor != "1") or "1"


def _link(link: str, name: str) -> str:
    if (key := link.lower().replace("_", "")) not in INVERSE_LINKS:
        raise PopFunError(f"The link {link} of `{name}` cannot be written. Use one of {', '.join(INVERSE_LINKS)}.")
    return INVERSE_LINKS[key]


def _cannot_write(code: str, name: str) -> PopFunError:
    return PopFunError(
        f"The term {code} of `{name}` cannot be written as an expression. "
        "Refit with I(), np.log(), np.where() and arithmetic, or give the rate as text."
    )


def _lacking(variable: str, name: str, setting: Setting) -> PopFunError:
    return PopFunError(
        f"`{name}` depends on {variable}, which is not the trait {setting.trait}. "
        f"Give its value, as in at={{{variable!r}: ...}}, or name it as `year`."
    )


def _expression(code: str, name: str, setting: Setting) -> str:
    def write(node: ast.expr) -> str:
        match node:
            case ast.Constant(value=int() | float() as value):
                return number_text(value)
            case ast.Name(id=variable) if variable == setting.trait or variable in setting.at:
                return variable
            case ast.Name(id=variable):
                raise _lacking(variable, name, setting)
            case ast.UnaryOp(op=ast.USub()):
                return f"(-{write(node.operand)})"
            case ast.BinOp() if type(node.op) in SIGNS:
                return f"({write(node.left)} {SIGNS[type(node.op)]} {write(node.right)})"
            case ast.Compare(ops=[sign], comparators=[right]) if type(sign) in COMPARISONS:
                return f"{write(node.left)} {COMPARISONS[type(sign)]} {write(right)}"
            case ast.Call(func=ast.Name(id=called) | ast.Attribute(attr=called), keywords=[]):
                if called in CALLS and CALLS[called].count("{}") == len(node.args):
                    return CALLS[called].format(*map(write, node.args))
        raise _cannot_write(code, name)

    return write(ast.parse(code, mode="eval").body)


def _variable_of_factor(code: str, name: str, setting: Setting) -> str:
    match ast.parse(code, mode="eval").body:
        case ast.Name(id=variable) | ast.Call(func=ast.Name(id="C"), args=[ast.Name(id=variable), *_]) if (
            variable != setting.trait
        ):
            return variable
    raise _cannot_write(code, name)


def _levels(code: str, categories: Sequence[Any], name: str, setting: Setting) -> list[int]:
    """The position of a factor's chosen level, or of every year."""
    variable = _variable_of_factor(code, name, setting)
    if variable not in setting.at:
        if not setting.is_year(variable):
            raise _lacking(variable, name, setting)
        return list(range(len(categories)))
    if setting.at[variable] not in categories:
        raise PopFunError(
            f"`{name}` has no {variable} {setting.at[variable]!r}. Its levels are {', '.join(map(str, categories))}."
        )
    return [categories.index(setting.at[variable])]


def _columns(fit: Any, design: Any, name: str, setting: Setting) -> tuple[list[Column], list[str]]:
    """The columns of patsy's design, in which the first factor of a term changes fastest, and the years."""
    infos = design.factor_infos
    levels = {own: _levels(own.code, info.categories, name, setting) for own, info in infos.items() if info.type == "categorical"}
    years = max(([str(infos[own].categories[row]) for row in rows] for own, rows in levels.items()), key=len, default=[""])

    def parts(own: Any, coding: Any) -> list[tuple[str, list[float]]]:
        if own in levels:
            rows = levels[own] * (len(years) // len(levels[own]))
            return [("1", list(map(float, column))) for column in coding.contrast_matrices[own].matrix[rows].T]
        return [(_expression(own.code, name, setting), [1.0] * len(years))]

    made = [
        (
            product_text([shape for shape, _ in chosen[::-1]]),
            [math.prod(own[year] for _, own in chosen) for year in range(len(years))],
        )
        for codings in design.term_codings.values()
        for coding in codings
        for chosen in itertools.product(*(parts(own, coding) for own in coding.factors[::-1]))
    ]
    columns = [Column(label, float(fit.params[label]), *own) for label, own in zip(design.column_names, made, strict=True)]
    return columns, years


def _add_random_years(read: Predictor, fit: Any, name: str, setting: Setting) -> None:
    model, frame = fit.model, fit.model.data.frame.loc[fit.model.data.row_labels]
    grouping = [str(column) for column in frame.columns if list(frame[column]) == list(model.groups)]
    read.variables |= set(grouping)
    if any(column in setting.at and setting.at[column] is None for column in grouping) and not model.k_vc:
        return
    if model.k_vc or not any(setting.is_year(column) and column not in setting.at for column in grouping):
        raise PopFunError(
            f"`{name}` has random effects of {'variance components' if model.k_vc else (grouping or ['its groups'])[0]}. "
            "Name the column of its groups as `year`, or give it None in `at` for effects of 0."
        )
    for position, label in enumerate(fit.cov_re.columns):
        is_intercept = bool((model.exog_re[:, position] == 1).all())
        read.year_shapes.append(
            "1" if is_intercept else product_text([_expression(part, name, setting) for part in label.split(":")])
        )
    read.year_covariance, read.year_freedom = fit.cov_re.to_numpy().tolist(), model.n_groups - 1


def _names_in(code: str) -> set[str]:
    return {node.id for node in ast.walk(ast.parse(code, mode="eval")) if isinstance(node, ast.Name)}


def _of_statsmodels(fit: Any, name: str, setting: Setting) -> Predictor:
    model, kind = fit.model, type(fit.model).__name__
    design: Any = getattr(model.data, "design_info", None) or getattr(model.data, "model_spec", None)
    if getattr(design, "term_codings", None) is None or (kind != "GLM" and kind not in OWN_LINKS):
        raise PopFunError(
            f"`{name}` is a {kind} that cannot be read. Fit it by a patsy formula with ols, glm, logit, probit, poisson, "
            "negativebinomial or mixedlm, or give its numbers as a popfun.Regression."
        )
    for extra in ("offset", "exposure"):
        if getattr(model, extra, None) is not None:
            raise PopFunError(f"`{name}` has an {extra}, whose formula is not kept. Give its numbers as a popfun.Regression.")
    columns, years = _columns(fit, design, name, setting)
    labels, response = [column.label for column in columns], sorted(map(float, model.endog))
    family = type(model.family).__name__ if kind == "GLM" else "Gaussian" if OWN_LINKS[kind] == "identity" else kind
    weights = set(map(float, getattr(model, "var_weights", getattr(model, "weights", [1.0]))))
    read = Predictor(
        columns,
        fit.cov_params().loc[labels, labels].to_numpy().tolist(),
        _link(type(model.family.link).__name__ if kind == "GLM" else OWN_LINKS[kind], name),
        family,
        years,
        spread=math.sqrt(fit.scale / max(weights)) if len(weights) == 1 else None,
        freedom=float(fit.df_resid),
        response=model.endog_names if family in ("Gaussian", "Gamma") else None,
        median=response[len(response) // 2],
        variables=set().union(*(_names_in(own.code) for own in design.factor_infos)),
    )
    if kind == "MixedLM":
        _add_random_years(read, fit, name, setting)
    return read


def _of_numbers(given: Regression, name: str) -> Predictor:
    terms, covariance = [str(term) for term in given.coefficients.keys()], given.covariance
    if hasattr(covariance, "loc"):
        if not set(terms) <= set(covariance.index) & set(covariance.columns):
            raise PopFunError(f"The covariance of `{name}` is not labelled by its terms: {', '.join(terms)}.")
        covariance = covariance.loc[terms, terms].to_numpy()
    if covariance is not None:
        covariance = [[float(cell) for cell in row] for row in covariance]
        if {len(covariance), *map(len, covariance)} != {len(terms)}:
            raise PopFunError(f"The covariance of `{name}` needs a row and a column for each of its {len(terms)} coefficients.")
        pairs = itertools.product(range(len(terms)), repeat=2)
        if not all(math.isclose(covariance[i][j], covariance[j][i], rel_tol=1e-6) and covariance[i][i] >= 0 for i, j in pairs):
            raise PopFunError(f"The covariance of `{name}` is not symmetric, or has a negative variance.")
    is_intercept = {"1", "intercept", "(intercept)", "const"}.__contains__
    columns = [
        Column("intercept", float(value), "1", [1.0])
        if is_intercept(term.lower())
        else Column(term, float(value), f"({term})", [1.0])
        for term, (_, value) in zip(terms, given.coefficients.items(), strict=True)
    ]
    read = Predictor(columns, covariance, _link(given.link, name), spread=given.sd)
    if given.year_sd is not None:
        if given.year_sd < 0:
            raise PopFunError(f"The year_sd of `{name}` is negative.")
        read.year_shapes, read.year_covariance = ["1"], [[given.year_sd**2]]
    return read


def is_regression(value: Any) -> bool:
    return isinstance(value, Regression) or (hasattr(value, "params") and hasattr(value, "model"))


def read_regression(fit: Any, name: str, setting: Setting) -> Predictor:
    return _of_numbers(fit, name) if isinstance(fit, Regression) else _of_statsmodels(fit, name, setting)
