"""Turns keywords into the program's options."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ._labels import by_label, is_frame, plain, stage_word

# Options that may be given more than once, whose items may themselves hold commas.
REPEATED = {"set", "vary", "with", "where", "offspring", "recruits"}
# Options whose default depends on the model, so that False has to be said.
NEGATED = {"years", "individuals"}
OF_STAGES = {"birth-rows", "birth-columns", "count", "type", "from"}
# Lists whose items may hold commas, which quotes then keep in their item.
OF_LABELS = {"stages", "dead", "unknown", "wide"}
BY_NAME = {"initial", "weights"}


def word(value: Any) -> str:
    """repr gives the shortest text that reads back as the same number. What is missing is NA, as in a table."""
    value = plain(value)
    if isinstance(value, list):
        return ",".join(map(word, value))
    if value is None or repr(value) == "<NA>" or (isinstance(value, float) and math.isnan(value)):
        return "NA"
    return repr(value) if isinstance(value, float) else str(value)


def position(value: Any) -> Any:
    """Where one stage is chosen, the program takes a bare number for a name if there is one, and #2 for a position."""
    return f"#{value:g}" if isinstance(plain(value), int | float) else stage_word(value)


def _values(name: str, value: Any, path: Callable[[Any, str], str]) -> list[str]:
    if name in REPEATED or name in BY_NAME:
        value = by_label(value)
    if name in BY_NAME and isinstance(value, Mapping):
        labels = [stage_word(str(key)) if name == "initial" else key for key in value]
        return [",".join(f"{label}={word(item)}" for label, item in zip(labels, value.values(), strict=True))]
    if name == "table" or is_frame(value):
        return [
            path(each, name) if not isinstance(each, str) else each
            for each in (value if isinstance(value, list | tuple) else [value])
        ]
    if isinstance(value, Mapping):
        return [f"{key}={word(item)}" for key, item in value.items()]
    if name in REPEATED and isinstance(value, list | tuple):
        return list(map(str, value))
    if (name in OF_STAGES or name in OF_LABELS) and isinstance(plain(value), list):
        items = stage_word(value) if name in OF_STAGES else plain(value)
        return [",".join(f'"{item}"' if len(items) > 1 and "," in word(item) else word(item) for item in items)]
    return [word(position(value) if name == "from" else stage_word(value) if name in OF_STAGES else value)]


def flags(options: Mapping[str, Any], path: Callable[[Any, str], str]) -> Iterator[str]:
    """`path` gives the file of a data frame."""
    for keyword, value in options.items():
        name = keyword.rstrip("_").replace("_", "-")
        if value is None:
            continue
        if is_frame(value) or not isinstance(plain(value), bool):
            yield from (f"--{name}={each}" for each in _values(name, value, path))
        elif value:
            yield f"--{name}"
        elif name in NEGATED:
            yield f"--no-{name}"
