"""Turns the models, tables and options that Python holds into the parts of a request."""

import datetime
import json
import math
import os
import re
from collections.abc import Mapping
from typing import Any

from ._errors import PopFunError
from ._labels import (
    by_label,
    census_in_order,
    csv_of,
    in_level_order,
    is_frame,
    is_series,
    labelled_matrix,
    plain,
    position,
    stage_order,
    stage_word,
    timed,
)
from ._results import Result

MODEL_FIELDS = {"environments", "compartments", "transitions", "census", "age", "interval"}
# Fields that are plain lists, whatever index their Series has.
LISTS = {"values", "times", "chances", "table", "stages", "groups", "infected", "rows", "columns", "dead", "between"}


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def is_model(value: Any) -> bool:
    return isinstance(value, Mapping) and not MODEL_FIELDS.isdisjoint(value)


def is_matrix(value: Any) -> bool:
    rows = plain(value)
    if not isinstance(rows, list):
        return isinstance(rows, int | float)
    return all(isinstance(row, list) and not any(isinstance(cell, list) for cell in row) for row in rows)


def keyed(items: Any) -> dict[Any, Any]:
    """Items that have no keys are numbered from 1."""
    items = by_label(items)
    return dict(items) if isinstance(items, Mapping) else {str(number): item for number, item in enumerate(items, 1)}


def _by_text(items: Mapping[Any, Any]) -> dict[str, Any]:
    """Keys such as 2001 and "2001" are one name to the program, so neither may silently replace the other."""
    named = {str(key): item for key, item in items.items()}
    if len(named) < len(items):
        names = [str(key) for key in items]
        raise PopFunError(f"The label {max(names, key=names.count)!r} is used twice.")
    return named


def _choosing(part: Any, *keys: str) -> Any:
    """A part of a model, in which the texts of these fields are labels."""
    if isinstance(part, list | tuple):
        return [_choosing(each, *keys) for each in part]
    return {key: stage_word(item) if key in keys else item for key, item in part.items()} if isinstance(part, Mapping) else part


def _start(start: Mapping[str, Any]) -> dict[str, Any]:
    made = dict(start)
    if isinstance(counts := by_label(start.get("population")), Mapping):
        made["population"] = {stage_word(str(stage)): count for stage, count in counts.items()}
    if start.get("environment") is not None and not isinstance(start["environment"], str):
        made["environment"] = position(start["environment"])
    return made


def _with_labels(given: Mapping[str, Any]) -> dict[str, Any]:
    """A model's fields, with what their labels say spelt out."""
    model = dict(given)
    for key in model.keys() & {"births", "scale", "ceiling"}:
        model[key] = _choosing(model[key], "rows", "columns", "environments", "stages")
    if isinstance(sizes := model.get("sizes"), Mapping):
        model["sizes"] = {name: each if is_series(each) else stage_word(each) for name, each in sizes.items()}
    if isinstance(model.get("initial"), Mapping):
        model["initial"] = _start(model["initial"])
    if isinstance(model.get("series"), Mapping):
        model["series"] = {name: timed(entry) for name, entry in model["series"].items()}
    census = {"file": model["census"]} if is_frame(model.get("census")) else model.get("census")
    if isinstance(census, Mapping) and is_frame(census.get("file")):
        table, stages = census_in_order(census["file"], census)
        model = {**({"stages": stages} if stages else {}), **model, "census": {**census, "file": table}}
    return model


class Staging:
    """The files of one request. They are sent with it, and never written."""

    def __init__(self) -> None:
        self.texts: dict[str, str] = {}
        # The lines of a batch cannot name files, so they hold their tables as text.
        self._is_inline = False

    def hold(self, name: str, suffix: str, text: str) -> str:
        stem = re.sub(r"[^\w-]", "_", name, flags=re.ASCII).lstrip("-") or "table"
        while stem + suffix in self.texts:
            stem += "_"
        self.texts[stem + suffix] = text
        return stem + suffix

    def path(self, value: Any, name: str, keeps_index: bool = False) -> str:
        if not is_frame(value):
            text = str(os.fspath(value))
            return text if text.startswith("example:") else os.path.abspath(text)
        return self.hold(name, ".csv", csv_of(value, keeps_index))

    def option(self, value: Any, name: str) -> Any:
        """The value of an option as JSON holds it. What is missing is NA, as in a table."""
        if type(value) in (int, str, bool):
            return value
        if is_frame(value):
            return {"file": self.path(value, name)}
        if isinstance(value := by_label(value), Mapping):
            return {key: self.option(item, name) for key, item in _by_text(value).items()}
        if isinstance(value, list | tuple) or isinstance(value := plain(value), list):
            return [self.option(item, name) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return "NA" if math.isnan(value) else str(float(value))
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, os.PathLike):
            return os.fsdecode(value)
        return "NA" if repr(value) == "<NA>" else float(value) if hasattr(value, "__float__") else str(value)

    def field(self, value: Any, key: str) -> Any:
        """A part of a model as JSON holds it."""
        if type(value) is int or (type(value) is float and math.isfinite(value)):
            return value
        if isinstance(value, datetime.date):
            return value.isoformat().removesuffix("T00:00:00")
        if key == "file":
            return self.path(value, "table")
        if type(value) is list:
            return [self.field(item, key) for item in value]
        if is_frame(value):
            if matrix := labelled_matrix(value):
                return self.field(matrix, key)
            return {"text": csv_of(value)} if self._is_inline else {"file": self.path(value, key)}
        if is_series(value) and key not in LISTS and (value.dtype.kind in "iuf" or value.index.dtype.kind not in "iu"):
            value = by_label(value)
        if isinstance(value, Mapping):
            return {name: self.field(item, name) for name, item in _by_text(value).items()}
        if isinstance(value := plain(value), list):
            return [self.field(item, key) for item in value]
        return str(float(value)) if isinstance(value, float) and not math.isfinite(value) else value

    def model(self, value: Any, options: Mapping[str, Any]) -> Any:
        """A model as JSON holds it. A `switching` that is no word, such as a chain, goes into it."""
        if is_model(value):
            model = _with_labels(value)
        else:
            matrices = {"matrix": value} if is_frame(value) or is_matrix(value) else keyed(value)
            model = {"environments": {name: {"matrix": each} for name, each in matrices.items()}}
        if not isinstance(options.get("switching"), str | None):
            model["switching"] = options["switching"]
        return self.field(model, "model")

    def operands(self, value: Any, options: dict[str, Any], name: str = "model") -> list[str]:
        """The files of one model. `options` lose what went into them, and gain what only options can say."""
        if isinstance(value, Result) and value.model_file:
            return [self.hold(name, ".yaml", value.model_file)]
        if is_frame(value) and not labelled_matrix(value):
            return [self.path(self._long_table(value, options), name)]
        if is_path(value):
            return [self.path(value, name)]
        if isinstance(value, list | tuple) and value and all(map(is_path, value)):
            return [self.path(each, name) for each in value]
        model = self.model({name: value} if is_frame(value) else value, options)
        self._settle_switching(options)
        return [self.hold(name, ".json", json.dumps(model, ensure_ascii=False))]

    def lines(self, models: Mapping[Any, Any], options: dict[str, Any]) -> str:
        """Many models as one file, so that they take one call."""
        self._is_inline = True
        lines = ({"key": {"name": str(name)}, "model": self.model(each, options)} for name, each in models.items())
        text = "".join(json.dumps(line, ensure_ascii=False) + "\n" for line in lines)
        self._settle_switching(options)
        return self.hold("models", ".jsonl", text)

    @staticmethod
    def _long_table(frame: Any, options: dict[str, Any]) -> Any:
        sides = [column for column in frame.columns if str(column).lower() in ("from", "to")]
        if len(sides) < 2:
            return frame
        if options.get("stages") is None:
            options["stages"] = stage_order(frame, sides)
        return in_level_order(frame, [column for column in frame.columns if column not in sides])

    @staticmethod
    def _settle_switching(options: dict[str, Any]) -> None:
        if not isinstance(options.get("switching"), str | None):
            del options["switching"]
        elif options.get("switching") is None and options.get("weights") is not None:
            options["switching"] = "independent"
