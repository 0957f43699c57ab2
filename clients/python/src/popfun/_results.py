"""The program's JSON as Python objects."""

import io
import re
from collections.abc import Sequence
from typing import Any

from ._errors import PopFunError

INFINITIES = {"Infinity": float("inf"), "-Infinity": float("-inf")}
ESTIMATE_FIELDS = {"value", "error", "method", "converged"}
# Parts of a result whose texts are names, even if one of them spells a number.
TEXTS = {"stages", "states", "key", "name", "names", "warnings"}
# Columns of a command's CSV that hold names.
NAME_COLUMNS = ("environment", "stage", "name", "row", "column", "from", "to")
# The apostrophe that keeps a spreadsheet from running a text as a formula.
GUARD = r"^'(?='*\s*[-=+@])"


class Estimate(float):
    """A number with the error of its computation. For a sampled method that is the half-width of a 95% interval."""

    error: float
    method: str
    converged: bool

    def __new__(cls, value: float, error: float = 0.0, method: str = "", converged: bool = True) -> "Estimate":
        made = float.__new__(cls, value)
        made.error, made.method, made.converged = error, method, converged
        return made

    @property
    def value(self) -> float:
        return float(self)

    def __repr__(self) -> str:
        return f"{self.value:.12g} ± {self.error:.2g} ({self.method}{'' if self.converged else ', not converged'})"


class Matrix(list[list[float | None]]):
    """Rows of numbers, with the names of the rows and columns. `numpy.array` takes it as it is."""

    def __init__(self, cells: Sequence[list[float | None]], rows: Sequence[str], columns: Sequence[str]) -> None:
        super().__init__(cells)
        self.rows, self.columns = list(rows), list(columns)

    def to_frame(self) -> Any:
        import pandas

        return pandas.DataFrame(list(self), index=self.rows, columns=self.columns)


class Fields(dict[str, Any]):
    """A dict whose keys are attributes too, as written (`growthRate`) or with underscores (`growth_rate`, `lambda_`)."""

    def __getattr__(self, name: str) -> Any:
        if name in self:
            return self[name]
        if (key := re.sub(r"_(.)", lambda letter: letter[1].upper(), name.removesuffix("_"))) in self:
            return self[key]
        raise AttributeError(f"There is no {name} here. There are: {', '.join(self)}.")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


def convert(value: Any, is_text: bool = False) -> Any:
    kind = type(value)
    if kind is dict:
        if "method" in value and value.keys() == ESTIMATE_FIELDS:
            return Estimate(float(value["value"]), float(value["error"]), value["method"], value["converged"])
        return Fields(converted_fields(value, is_text))
    if kind is list:
        return [item if type(item) is float else convert(item, is_text) for item in value]
    return INFINITIES.get(value, value) if kind is str and not is_text else value


def converted_fields(fields: dict[str, Any], is_text: bool = False) -> dict[str, Any]:
    return {key: None if item is None else convert(item, is_text or key in TEXTS) for key, item in fields.items()}


def name_matrices(parts: Any, rows: Sequence[str], columns: Sequence[str]) -> None:
    """Gives the names to each part that is a matrix of their shape."""
    for key, part in parts.items() if isinstance(parts, dict) else []:
        if type(part) is list and len(part) == len(rows) > 0:
            if all(isinstance(row, list) and len(row) == len(columns) for row in part):
                parts[key] = Matrix(part, rows, columns)


class Result(Fields):
    """The keys of a command's JSON. It prints as the command's text, and shows its figure in a notebook.

    The result of `calibrate`, or of a fit to counts, is also a model, which any function takes. `model_file` is its text.
    """

    def __init__(
        self, document: dict[str, Any], text: str, table: str, stages: Sequence[str], figure: str | None, model: str | None = None
    ) -> None:
        super().__init__(converted_fields(document))
        self._text, self._table, self._stages, self.figure = text, table, list(stages), figure
        self.model_file = model
        name_matrices(self, stages, stages)
        if generation := self.get("nextGeneration"):
            name_matrices(generation, generation["states"], generation["states"])
        for key, part in self.items():
            if type(part) is Fields and "overall" in part and key != "names":
                self._name_tables(part)

    def _name_tables(self, shaped: Fields) -> None:
        names = self.get("names") or {}
        for environment, labels in names.get("environments", {}).items():
            name_matrices(shaped["environments"][environment], **labels)
        if names.get("overall"):
            name_matrices(shaped["overall"], **names["overall"])
        if names.get("switching"):
            name_matrices(shaped, **names["switching"])

    def to_frame(self, part: str | None = None) -> Any:
        """The command's CSV, a number on each row, as a pandas data frame; or a `part` such as "fitted" or "forecast"."""
        import pandas

        if part is not None:
            tables = [key for key, rows in self.items() if isinstance(rows, list) and rows and isinstance(rows[0], dict)]
            if part not in tables:
                raise PopFunError(f"This result has no table {part!r}. It has: {', '.join(tables) or 'none'}.")
            return pandas.DataFrame(self[part]).dropna(axis="columns", how="all")
        frame = pandas.read_csv(
            io.StringIO(self._table),
            dtype=dict.fromkeys(NAME_COLUMNS, str),
            float_precision="round_trip",
            keep_default_na=False,
            na_values=[""],
        )
        # Stages that have no names are positions.
        positions = [str(number) for number in range(1, len(self._stages) + 1)]
        for column in frame.columns.intersection(["stage", "row", "column"]) if self._stages == positions else []:
            if frame[column].dropna().isin(positions).all():
                frame[column] = pandas.to_numeric(frame[column])
        return frame.replace(GUARD, "", regex=True).rename(columns=lambda name: re.sub(GUARD, "", name))

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))

    def _repr_svg_(self) -> str | None:
        return self.figure


class Rows(list[Fields]):
    """The rows of a sweep or a batch. Each has its `key`, and its `result` or its `error`."""

    def __init__(self, rows: list[Any], figure: str | None) -> None:
        super().__init__(convert(rows))
        self.figure = figure

    def __add__(self, other: Any) -> Any:
        """The rows of two shards as one table, which has no figure."""
        joined = Rows([], None)
        joined.extend(super().__add__(other))
        return joined

    def to_frame(self) -> Any:
        """A pandas data frame, with each quantity beside its error."""
        import pandas

        return pandas.DataFrame([self._cells(row) for row in self])

    @staticmethod
    def _cells(row: Fields) -> dict[str, Any]:
        cells, result = dict(row["key"]), row.get("result", {})
        for key, value in result.items():
            if isinstance(value, Estimate):
                cells[key], cells[f"{key}Error"] = value.value, value.error
            elif not isinstance(value, list | dict):
                cells[key] = value
        return cells | {"warnings": " ".join(note["code"] for note in result.get("warnings", [])), "error": row.get("error")}

    def _repr_svg_(self) -> str | None:
        return self.figure


class Page(str):
    """A self-contained HTML page. A notebook shows it in a frame, so that its styles stay its own."""

    def _repr_html_(self) -> str:
        import html

        return f'<iframe sandbox srcdoc="{html.escape(self)}" style="width: 100%; height: 40em; border: 0"></iframe>'
