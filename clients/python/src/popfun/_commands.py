"""One function for each command. `_arguments` gives each the command's options by name."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import _worker
from ._errors import PopFunError, warn
from ._inputs import Staging, is_model, is_path, keyed
from ._labels import census_in_order, is_frame, keys_of
from ._results import Page, Result, Rows


def _reply(files: Staging, command: str, inputs: list[str], options: Mapping[str, Any], form: str, is_drawn: bool = False) -> Any:
    """`plot=False` declines the figure, and a path saves it too."""
    sent = {name: files.option(value, name) for name, value in options.items() if value is not None and name != "progress"}
    request = {"command": command, "inputs": inputs, "options": sent, "files": files.texts, "format": form}
    reply = _worker.ask({**request, "figure": is_drawn and "plot" not in sent}, options.get("progress"))
    if sent.get("plot"):
        reply["figure"] = Path(sent["plot"]).read_text(encoding="utf-8")
    return reply


def _result(command: str, models: list[Any], options: dict[str, Any], is_drawn: bool = False) -> Result:
    files, remaining = Staging(), [dict(options) for _ in models]
    names = ["model"] if len(models) == 1 else ["first", "second"]
    inputs = [path for each in zip(models, remaining, names, strict=False) for path in files.operands(*each)]
    return _bundled(_reply(files, command, inputs, remaining[0] if remaining else options, "bundle", is_drawn))


def _bundled(reply: Any) -> Result:
    bundle = reply["output"]
    warn(bundle["json"].get("warnings", []))
    return Result(bundle["json"], bundle["text"], bundle["csv"], bundle["stages"], reply["figure"], bundle["model"])


def _rows(files: Staging, command: str, inputs: list[str], options: Mapping[str, Any], is_drawn: bool = False) -> Rows:
    reply = _reply(files, command, inputs, options, "json", is_drawn)
    return Rows(reply["output"]["rows"], reply["figure"])


def analyze(model: Any, **options: Any) -> Any:
    """Will it grow? The growth rate, R0 and the verdict; with `report=[...]`, any keys.

    A list of models, each a dict, gives `Rows`, as `batch` does. Anything else gives a `Result`.
    """
    if isinstance(model, list | tuple) and model and all(map(is_model, model)):
        return batch(model, **options)
    return _result("analyze", [model], options)


def plot(model: Any, path: str | os.PathLike[str] | None = None, **options: Any) -> Result:
    """Draws a model with a trait: its kernel, the elasticities, the stable distribution and the reproductive value.

    In random years they are those of the mean kernel. The result shows the figure in a notebook, and holds it as SVG in
    `figure` and its numbers in `traitKernel`. A `path` saves the figure. The options, such as `set`, are those of `analyze`.

    Given the result of `optimize`, its figure is the best value against the budget.
    """
    if isinstance(model, Result) and "isGlobal" in model:
        if options or model.figure is None:
            raise PopFunError("A plan's figure is drawn by `optimize`, unless `plot=False`. Give the options to that.")
        if path is not None:
            Path(path).write_text(model.figure, encoding="utf-8")
        return model
    return _result("analyze", [model], {"report": "traitKernel", "plot": path, **options}, is_drawn=True)


def sensitivity(model: Any, of: str | None = None, **options: Any) -> Result:
    """Which rate matters most? The sensitivities and elasticities of the key `of`, by default the growth rate."""
    return _result("sensitivity", [model], {"of": of, **options})


def extinction(model: Any, **options: Any) -> Result:
    """Will it die out? Whether, how fast and when; with `times=[...]`, the chance of being alive then."""
    return _result("extinction", [model], options)


def simulate(model: Any, **options: Any) -> Result:
    """What might happen? Paths up to `until`, with `individuals=True` for the chance of single births and deaths.

    With `below`, that chance counts wherever it can, unless `individuals=False`. In continuous time `step` sets the time
    between reports. With `each=True` the result's `to_frame()` is every path, as a long table.

    Each path draws its own parameters from `uncertain` and a census, so the bands are a forecast; `best_estimate=True`
    holds them. `after` delays the watch for `below`. For a listing, ask `analyze` for the key "declineRisk" with
    `decline=0.3`, or for "expectedMinimum". With groups, each time also has `groups` and `occupancy`; the keys are
    "byGroup" and "occupancy".
    """
    return _result("simulate", [model], options, is_drawn=True)


def threshold(model: Any, parameter: str, **options: Any) -> Result:
    """How much is enough? The value of a parameter at which r is zero, or at which the key `of` is `equals`."""
    return _result("threshold", [model], {"parameter": parameter, **options})


def _with_ranges(options: dict[str, Any]) -> dict[str, Any]:
    """A tuple of two in `over` is a range, as the bounds of scipy are."""

    def decision(values: Any) -> Any:
        if isinstance(values, tuple) and len(values) == 2:
            return ":".join(repr(float(end)) for end in values)
        return list(values) if isinstance(values, range | set) else values

    over = options.get("over")
    return {**options, "over": {name: decision(each) for name, each in over.items()}} if isinstance(over, Mapping) else options


def optimize(model: Any, **options: Any) -> Result:
    """What is the best plan? The values in `over` that `minimize` or `maximize` an aim, `subject_to` some constraints.

    The result has the plan's `parameters`, its `value` and `gain`, the `constraints` with their shadow prices, and `isGlobal`.
    Its figure, which `plot` saves, is the best value against the budget, and `to_frame("frontier")` has those numbers. Any
    function takes the result as the model under that plan.
    """
    return _result("optimize", [model], _with_ranges(options), is_drawn=True)


def compare(first: Any, second: Any = None, **options: Any) -> Result:
    """Why do two populations differ? Give two models, or one and `with_={"parameter": value}`."""
    return _result("compare", [first] if second is None else [first, second], options, is_drawn=True)


def uncertainty(model: Any, **options: Any) -> Result:
    """What do the data leave open? Ranges of the keys in `report`.

    They come from `uncertain` laws, a `table` of draws (a list of them for several chains), a census, and the fewness
    of observed years. `years=False` leaves that last out, and `years=True` counts it for any independent environments.

    Where the model has `observations`, its laws are priors and the draws are from the posterior. `report` may name
    parameters, `each=True` gives the draws, and `until` adds a `forecast` of the observed columns.
    """
    return _result("uncertainty", [model], options)


def fit(census: Any, **options: Any) -> Result:
    """The matrices of a census, with the counts behind them; or with `total`, the trend of counts over time.

    `stage`, `fate`, `by` and `count` name columns, and `offspring` maps stages to columns. `count="none"` passes over a
    column that looks like one, and `wide` lists the columns of a table with one for each census. `unknown` lists fates
    that are left out, `gaps="skip"` links only consecutive censuses, and `vanished` says whether those who vanish
    with their whole plot are "dead" or "unknown". Categories give the order of the stages.

    With `total` and `time`, the rows are counts of one population. The result has the `growthRate` and its `variance`, each
    with its range. It is also a model that starts at the last count and keeps its doubt, as in `uncertainty(result, ...)`.
    """
    if is_frame(census) and options.get("total") is None:
        census, stages = census_in_order(census, options)
        options = {"stages": stages, **options}
    return _result("fit", [census], options)


def calibrate(model: Any, **options: Any) -> Result:
    """What do the counts say? Fits a model to its `observations`, whose `file` may be a data frame.

    The result's `to_frame()` has the estimates with their 95% profile ranges, and `to_frame("fitted")` the data beside their
    fitted means, bands and residuals. Any function takes the result as the fitted model. For draws from its posterior, ask
    `uncertainty(result, each=True).to_frame()`; with `until`, that result's `to_frame("forecast")` has bands for what is to come.
    """
    return _result("calibrate", [model], options, is_drawn=True)


def check(model: Any, **options: Any) -> Result:
    """Validates a model, and gives it as it was understood."""
    return _result("check", [model], options)


def keys() -> Result:
    """Every number that can be asked for, with its meaning."""
    return _result("keys", [], {})


def example(name: str | None = None) -> Result:
    """The built-in models, or the one of this name. Any function takes one as "example:NAME"."""
    return _result("example", [] if name is None else [f"example:{name.removeprefix('example:')}"], {})


def sweep(model: Any, vary: Mapping[str, Any] | None = None, **options: Any) -> Rows:
    """What if? The answers on a grid, as in `vary={"harvest": [0, 0.1, 0.2]}`, or on each line of a table of `points`."""
    files = Staging()
    inputs, options = files.operands(model, options), {"vary": vary, **options}
    if "plot" not in options and vary is not None and len(vary) in (1, 2):
        try:
            return _rows(files, "sweep", inputs, options, is_drawn=True)
        except PopFunError as refusal:
            # Keys that are words have no figure. That is found before any row is computed.
            if refusal.setting != "plot":
                raise
    return _rows(files, "sweep", inputs, options)


def batch(models: Any, **options: Any) -> Rows:
    """The answers for many models in one call: a list or dict of matrices or models, or a table with a matrix on each line."""
    files = Staging()
    if is_path(models):
        return _rows(files, "batch", [files.path(models, "table")], options)
    if is_frame(models):
        table, given = files.path(models, "table", keeps_index=True), keys_of(models)
    else:
        models = keyed(models)
        table, given = files.lines(models, options), {"name": {str(key): key for key in models}}
    rows = _rows(files, "batch", [table], options)
    for row in rows:
        row["key"].update({column: given.get(column, {}).get(text, text) for column, text in row["key"].items()})
    return rows


def join(shards: Any, **options: Any) -> Any:
    """One run from its shards: results of `uncertainty` with `shard`, or paths of the JSON files that the command wrote.

    It gives what the whole run would have: a `Result`, or the `Rows` of a sweep or a batch.
    """
    files = Staging()

    def input_of(shard: Any, name: str) -> str:
        if is_path(shard):
            return files.path(shard, name)
        if not isinstance(shard, Mapping) or "shard" not in shard:
            raise PopFunError(f"{name} is no path, and no result of uncertainty with `shard`. Add lists of rows with +.")
        return files.hold(name, ".json", json.dumps({"shard": shard["shard"]}))

    listed = [shards] if is_path(shards) or isinstance(shards, Result) else shards
    reply = _reply(files, "join", [input_of(each, f"item{at}") for at, each in enumerate(listed, 1)], options, "bundle")
    whole = reply["output"]["json"]
    return _bundled(reply) if "quantities" in whole or "plans" in whole else Rows(whole["rows"], None)


def report(model: Any, output: str | os.PathLike[str] | None = None, **options: Any) -> Page:
    """One HTML page with figures, to show a colleague. With `output` it is saved there too."""
    files = Staging()
    inputs = files.operands(model, options)
    page = _reply(files, "report", inputs, {**_with_ranges(options), "output": output or None}, "html")["output"]
    return Page(Path(output).read_text(encoding="utf-8") if output else page)
