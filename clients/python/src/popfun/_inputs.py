"""Turns what Python holds into files and arguments. numpy and pandas are known by their methods, and never imported."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ._process import PopFunError

# Options that may be given more than once, whose items may themselves hold commas.
REPEATED = {"set", "vary", "with", "where", "offspring", "recruits"}
# Options that matrices take as fields of their model.
OF_MATRICES = ("birth_rows", "birth_columns", "switching", "weights", "transpose")
MODEL_FIELDS = {"environments", "compartments", "census", "age", "interval"}


def is_frame(value: Any) -> bool:
    return hasattr(value, "to_csv") and hasattr(value, "columns")


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def is_model(value: Any) -> bool:
    return isinstance(value, Mapping) and not MODEL_FIELDS.isdisjoint(value)


def plain(value: Any) -> Any:
    """Arrays as lists, and numpy's numbers as Python's."""
    if hasattr(value, "toarray"):
        return value.toarray().tolist()
    if hasattr(value, "tolist"):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def is_matrix(value: Any) -> bool:
    rows = plain(value)
    if not isinstance(rows, list):
        return isinstance(rows, int | float)
    return all(isinstance(row, list) and not any(isinstance(cell, list) for cell in row) for row in rows)


def named(items: Any) -> dict[str, Any]:
    pairs = items.items() if isinstance(items, Mapping) else enumerate(items, 1)
    return {str(name): item for name, item in pairs}


def word(value: Any) -> str:
    """repr gives the shortest text that reads back as the same number."""
    value = plain(value)
    return ",".join(map(word, value)) if isinstance(value, list) else repr(value) if isinstance(value, float) else str(value)


class Staging:
    """The files of one run, in a folder of its own."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def place(self, name: str, suffix: str) -> Path:
        """A file's name becomes that of its environment."""
        stem = re.sub(r"[\\/:*?\x00]", "_", name).lstrip(".-") or "table"
        while (self.folder / f"{stem}{suffix}").exists():
            stem += "_"
        return self.folder / f"{stem}{suffix}"

    def path(self, value: Any, name: str) -> str:
        if not is_frame(value):
            text = str(os.fspath(value))
            return text if text.startswith("example:") else os.path.abspath(text)
        file = self.place(name, ".csv")
        is_labelled = list(value.columns) != list(range(len(value.columns)))
        has_row_names = any(value.index.names) or value.index.dtype.kind != "i" or list(value.index) == list(value.columns)
        value.to_csv(file, index=is_labelled and has_row_names, header=is_labelled, na_rep="NA")
        return str(file)

    def field(self, value: Any, key: str) -> Any:
        """A part of a model as JSON holds it."""
        if key == "file":
            return self.path(value, "table")
        if is_frame(value):
            return {"file": self.path(value, key)}
        if isinstance(value, Mapping):
            return {str(name): self.field(item, str(name)) for name, item in value.items()}
        if isinstance(value := plain(value), list):
            return [self.field(item, key) for item in value]
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    def model(self, value: Any, options: Mapping[str, Any]) -> Any:
        """A model as JSON holds it. Matrices take their births and their switching from the options."""
        given = {name: plain(options[name]) for name in OF_MATRICES if options.get(name) is not None}
        if is_model(value):
            if given:
                raise PopFunError(f"{', '.join(given)}: This is for matrices. A model says it in its own fields.")
            return self.field(value, "model")
        matrices = {"matrix": value} if is_frame(value) or is_matrix(value) else named(value)
        if given.get("transpose"):
            matrices = {name: each.T if hasattr(each, "T") else list(zip(*each, strict=True)) for name, each in matrices.items()}
        model: dict[str, Any] = {"environments": {name: {"matrix": each} for name, each in matrices.items()}}
        if births := {side: given[f"birth_{side}"] for side in ("rows", "columns") if f"birth_{side}" in given}:
            model["births"] = births
        if "weights" in given and given.get("switching", "independent") != "independent":
            raise PopFunError("weights: Only independent matrices have weights.")
        if "weights" in given or "switching" in given:
            model["switching"] = {"independent": given["weights"]} if "weights" in given else given["switching"]
        return self.field(model, "model")

    def operands(self, value: Any, options: dict[str, Any], name: str = "model") -> list[str]:
        """The files of one model. Options that went into them are taken out of `options`."""
        if is_path(value) or is_frame(value):
            return [self.path(value, name)]
        if isinstance(value, list | tuple) and value and all(map(is_path, value)):
            return [self.path(each, name) for each in value]
        file = self.place(name, ".json")
        file.write_text(json.dumps(self.model(value, options), indent=1, ensure_ascii=False), encoding="utf-8")
        for option in OF_MATRICES:
            options.pop(option, None)
        return [str(file)]

    def lines(self, models: Any, options: dict[str, Any]) -> str:
        """Many models as one file, so that they take one process."""
        file = self.place("models", ".jsonl")
        with file.open("w", encoding="utf-8") as lines:
            for name, each in named(models).items():
                print(json.dumps({"key": {"name": name}, "model": self.model(each, options)}, ensure_ascii=False), file=lines)
        for option in OF_MATRICES:
            options.pop(option, None)
        return str(file)

    def flags(self, options: Mapping[str, Any]) -> Iterator[str]:
        for keyword, value in options.items():
            name = keyword.rstrip("_").replace("_", "-")
            if value is True:
                yield f"--{name}"
            elif is_frame(value):
                yield f"--{name}={self.path(value, name)}"
            elif isinstance(value, Mapping):
                yield from (f"--{name}={key}={word(item)}" for key, item in value.items())
            elif name in REPEATED and isinstance(value, list | tuple):
                yield from (f"--{name}={item}" for item in value)
            elif value is not None and value is not False:
                yield f"--{name}={word(value)}"
