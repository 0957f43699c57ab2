"""The labels that pandas holds beside its numbers. numpy and pandas are known by their methods, and never imported."""

from collections.abc import Iterable, KeysView, Mapping, ValuesView
from typing import Any

from ._errors import PopFunError


def is_frame(value: Any) -> bool:
    return hasattr(value, "to_csv") and hasattr(value, "columns")


def is_series(value: Any) -> bool:
    return hasattr(value, "to_frame") and hasattr(value, "iloc") and not is_frame(value)


def plain(value: Any) -> Any:
    """Arrays as lists, and numpy's numbers and flags as Python's."""
    if type(value) in (float, int, str):
        return value
    if hasattr(value, "toarray"):
        return value.toarray().tolist()
    if hasattr(value, "tolist"):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, list | tuple | range | KeysView | ValuesView) else value


def is_default(index: Any) -> bool:
    """Whether an index is the one that pandas makes up where none is given."""
    return type(index).__name__ == "RangeIndex" and index.name is None and list(index) == list(range(len(index)))


def by_label(value: Any) -> Any:
    """A Series with labels as a dict. Anything else stays as it is."""
    if not is_series(value) or is_default(value.index):
        return value
    if not value.index.is_unique:
        raise PopFunError(f"The label {value.index[value.index.duplicated()][0]!r} is used twice.")
    return dict(zip(value.index, value.tolist(), strict=True))


def stage_word(value: Any) -> Any:
    """Text is a label, and only a number is a position. The program takes a word in double quotes for a label."""
    value = plain(value)
    if isinstance(value, list):
        return [stage_word(item) for item in value]
    is_numeral = isinstance(value, str) and not any(letter.isalpha() or letter in ',"' for letter in value)
    return f'"{value}"' if is_numeral else value


def position(value: Any) -> Any:
    """Where one stage is chosen, the program takes a bare number for a name if there is one, and #2 for a position."""
    return f"#{value:g}" if isinstance(plain(value), int | float) else stage_word(value)


def labelled_matrix(frame: Any) -> dict[str, Any] | None:
    """A data frame whose index and columns name the same things, as a matrix of a model file. None for any other table."""
    if frame.shape[0] != frame.shape[1] or frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        return None
    sides = {"rows": frame.index, "columns": frame.columns}
    labels = {side: [str(label) for label in index] for side, index in sides.items()}
    given = [side for side, index in sides.items() if not is_default(index)]
    if given and set(labels["rows"]) == set(labels["columns"]):
        given = list(sides)
    elif "columns" in given and frame.columns.dtype.kind not in "iuf":
        return None
    cells = frame.astype(object).where(frame.notna(), "NA").to_numpy().tolist()
    corner = "/".join(str(index.name) for index in sides.values() if index.name is not None)
    if frame.index.name is None and frame.columns.name is not None:
        corner = {"from": "to", "to": "from"}.get(corner.lower(), "")
    return {"values": cells, **{side: labels[side] for side in given}, **({"corner": corner} if corner else {})}


def csv_of(frame: Any, keeps_index: bool = False) -> str:
    """An index of whole numbers with no name is what filtering leaves, and counts only where it can be labels or keys."""
    has_header = not is_default(frame.columns)
    is_left_over = frame.index.dtype.kind in "iu" and frame.index.name is None
    is_wanted = keeps_index or not any(letter.isalpha() for label in frame.columns for letter in str(label))
    has_index = not is_default(frame.index) and (not is_left_over or (is_wanted and has_header))
    return str(frame.to_csv(index=has_index, header=has_header, na_rep="NA", lineterminator="\n"))


def keys_of(frame: Any) -> dict[str, dict[str, Any]]:
    """For each column of a table, its cells by the texts that they have in the table's file."""
    columns = [
        *frame.items(),
        *((name or "column1", frame.index.get_level_values(at)) for at, name in enumerate(frame.index.names)),
    ]
    return {
        str(name): {
            "NA" if is_gap else text.strip(): cell
            for text, cell, is_gap in zip(cells.astype(str), cells, cells.isna(), strict=True)
        }
        for name, cells in columns
    }


def timed(entry: Any) -> Any:
    """An entry of `series`, with the index of a Series, or of a data frame's one column, as its times."""
    fields = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
    key = "values" if "values" in fields else "file"
    data: Any = fields.get(key)
    if is_frame(data) and data.shape[1] == 1 and not is_default(data.index) and "time" not in fields:
        data = data.iloc[:, 0]
        fields.pop("column", None)
    if not is_series(data):
        return entry
    del fields[key]
    if is_default(data.index) or "times" in fields:
        return {**fields, "values": data.tolist()}
    if hasattr(data.index, "to_timestamp"):
        data = data.to_timestamp()
    if data.index.dtype.kind in "iuf" and data.index.name is None and data.notna().all():
        return {**fields, "times": data.index.tolist(), "values": data.tolist()}
    table = data.rename("value").rename_axis([name or "time" for name in data.index.names]).reset_index()
    several = {"time": list(table.columns[:-1])} if data.index.nlevels > 1 else {}
    return {**several, **fields, "file": table}


def _categories(frame: Any, column: Any) -> list[str] | None:
    found = frame[column].dtype if column in frame.columns else None
    return [str(level) for level in found.categories] if found is not None and hasattr(found, "categories") else None


def stage_order(frame: Any, columns: Iterable[Any], fates: Iterable[Any] = ()) -> list[str] | None:
    """The stages in these columns, in the order of their categories, if they have any. `fates` are no stages."""
    present = [column for column in columns if column in frame.columns]
    levels = [level for column in present for level in _categories(frame, column) or []]
    met = dict.fromkeys(str(cell) for column in present for cell in frame[column].dropna().unique())
    others = {str(fate).lower() for fate in fates} | {""}
    stages = [name for name in dict.fromkeys([*levels, *met]) if name in met and name.lower() not in others]
    return stages if levels else None


def in_level_order(frame: Any, columns: Iterable[Any]) -> Any:
    """The lines by the categories of the columns that name environments. Those that are merely alphabetical say nothing."""
    chosen = [
        column
        for column in columns
        if (levels := _categories(frame, column)) and (frame[column].dtype.ordered or levels != sorted(levels))
    ]
    return frame.sort_values(chosen, kind="stable") if chosen else frame


def census_in_order(frame: Any, fields: Mapping[str, Any]) -> tuple[Any, list[str] | None]:
    """A census with its environments in the order of their categories, and its stages in the order of theirs."""

    def listed(name: str, *default: str) -> list[Any]:
        value = plain(fields.get(name))
        return list(default) if value is None else value if isinstance(value, list) else str(value).split(",")

    columns = listed("wide") or listed("stage", "stage") + listed("fate", "fate")
    return in_level_order(frame, listed("by")), stage_order(frame, columns, listed("dead", "dead") + listed("unknown"))
