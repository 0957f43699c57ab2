"""Written by clients/write-arguments from the options of the commands. The functions themselves are in `_commands`."""

# fmt: off
import os
from collections.abc import Mapping
from typing import Any

from . import _commands
from ._results import Page, Result, Rows


def _given(arguments: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in arguments.items() if value is not None and name != "others"}
    return {**given, **arguments["others"]}


def analyze(
    model: Any, *,
    report: Any = None, moments: Any = None, phases: Any = None, bootstrap: Any = None, times: Any = None, truncate: Any = None,
    type: Any = None, invader: Any = None, from_: Any = None, below: Any = None, cases: Any = None, decline: Any = None,
    after: Any = None, until: Any = None, count: Any = None, paths: Any = None, individuals: Any = None, at: Any = None,
    plot: Any = None, set: Any = None, plan: Any = None, switching: Any = None, weights: Any = None, birth_rows: Any = None,
    birth_columns: Any = None, initial: Any = None, transpose: Any = None, sheet: Any = None, range: Any = None,
    stages: Any = None, infected: Any = None, tolerance: Any = None, max_seconds: Any = None, seed: Any = None,
    threads: Any = None, progress: Any = None, **others: Any,
) -> Any:
    """Will it grow? The growth rate, R0 and the verdict; with `report=[...]`, any keys.

    A list of models, each a dict, gives `Rows`, as `batch` does. Anything else gives a `Result`.

    Args:
        report: Compute only these keys, which `keys()` lists, or parameters, named flows and stages.
        moments: Also give the growth rates of these powers of the size.
        phases: Continuous time: the structure at N times of the period.
        bootstrap: Independent years: ranges of r and R0 from the fewness of the years. Any N gives the same.
        times: Also give the chance of being alive at these times.
        truncate: Also give the decay rates of the master equation, cut off at these sizes.
        type: For typeR0: the stages whose births are divided.
        invader: For invasionR0: the infected compartments that invade.
        from_: For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.
        below: For risk: the size to fall under. For occupancy: the size that makes a group occupied.
        cases: The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks.
        decline: For declineRisk: the share of the start that is lost, as 0.3 for 30%.
        after: For risk and expectedMinimum: look only at this time and later.
        until: For risk and other keys of paths: the last time.
        count: For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default.
        paths: For risk and other keys of paths: how many paths; by default as many as the error needs.
        individuals: Add the chance of single births and deaths. The risk of a model without flows has it by default.
        at: Freeze a trend or a history at this time; for effectiveR, the time on the path.
        plot: Also save the figure in this SVG file.
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.analyze(**_given(locals()))


def sensitivity(
    model: Any, of: str | None = None, *,
    type: Any = None, invader: Any = None, from_: Any = None, below: Any = None, cases: Any = None, decline: Any = None,
    after: Any = None, until: Any = None, count: Any = None, paths: Any = None, individuals: Any = None, at: Any = None,
    phases: Any = None, set: Any = None, plan: Any = None, switching: Any = None, weights: Any = None, birth_rows: Any = None,
    birth_columns: Any = None, initial: Any = None, transpose: Any = None, sheet: Any = None, range: Any = None,
    stages: Any = None, infected: Any = None, tolerance: Any = None, max_seconds: Any = None, seed: Any = None,
    threads: Any = None, progress: Any = None, **others: Any,
) -> Result:
    """Which rate matters most? The sensitivities and elasticities of the key `of`, by default the growth rate.

    Args:
        of: Any number that `keys()` lists, or a parameter, a named flow or a stage; growthRate by default.
        type: For typeR0: the stages whose births are divided.
        invader: For invasionR0: the infected compartments that invade.
        from_: For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.
        below: For risk: the size to fall under. For occupancy: the size that makes a group occupied.
        cases: The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks.
        decline: For declineRisk: the share of the start that is lost, as 0.3 for 30%.
        after: For risk and expectedMinimum: look only at this time and later.
        until: For risk and other keys of paths: the last time.
        count: For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default.
        paths: For risk and other keys of paths: how many paths; by default as many as the error needs.
        individuals: Add the chance of single births and deaths. The risk of a model without flows has it by default.
        at: Freeze a trend or a history at this time; for effectiveR, the time on the path.
        phases: Seasonal continuous time: also split each elasticity among N equal parts of the period.
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.sensitivity(**_given(locals()))


def extinction(
    model: Any, *,
    times: Any = None, truncate: Any = None, at: Any = None, set: Any = None, plan: Any = None, switching: Any = None,
    weights: Any = None, birth_rows: Any = None, birth_columns: Any = None, initial: Any = None, transpose: Any = None,
    sheet: Any = None, range: Any = None, stages: Any = None, infected: Any = None, tolerance: Any = None,
    max_seconds: Any = None, seed: Any = None, threads: Any = None, progress: Any = None, **others: Any,
) -> Result:
    """Will it die out? Whether, how fast and when; with `times=[...]`, the chance of being alive then.

    Args:
        times: Also give the chance of being alive at these times.
        truncate: Also give the decay rates of the master equation, cut off at these sizes.
        at: Freeze a trend or a history at this time; for effectiveR, the time on the path.
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.extinction(**_given(locals()))


def simulate(
    model: Any, *,
    until: Any = None, step: Any = None, paths: Any = None, individuals: Any = None, below: Any = None, after: Any = None,
    best_estimate: Any = None, count: Any = None, generations: Any = None, each: Any = None, plot: Any = None, set: Any = None,
    plan: Any = None, switching: Any = None, weights: Any = None, birth_rows: Any = None, birth_columns: Any = None,
    initial: Any = None, transpose: Any = None, sheet: Any = None, range: Any = None, stages: Any = None, infected: Any = None,
    tolerance: Any = None, max_seconds: Any = None, seed: Any = None, threads: Any = None, progress: Any = None, **others: Any,
) -> Result:
    """What might happen? Paths up to `until`, with `individuals=True` for the chance of single births and deaths.

    With `below`, that chance counts wherever it can, unless `individuals=False`. In continuous time `step` sets the time
    between reports. With `each=True` the result's `to_frame()` is every path, as a long table.

    Each path draws its own parameters from `uncertain` and a census, so the bands are a forecast; `best_estimate=True`
    holds them. `after` delays the watch for `below`. For a listing, ask `analyze` for the key "declineRisk" with
    `decline=0.3`, or for "expectedMinimum". With groups, each time also has `groups` and `occupancy`; the keys are
    "byGroup" and "occupancy".

    Args:
        until: The last time; 50 by default.
        step: Continuous time: report this often; 1 by default.
        paths: How many paths; 1000 by default.
        individuals: Add the chance of single births and deaths. The risk of a model without flows has it by default.
        below: Give the share of paths that have fallen under this size.
        after: With `below`: look only at this time and later.
        best_estimate: Hold the model's numbers at their values. Otherwise each path draws its own from `uncertain` and a
            census.
        count: The stages that make up the total; all by default.
        generations: Split the population into N generations, and estimate R0 from them.
        each: Also give every path or draw. The data frame of the result is then those.
        plot: Also save the figure in this SVG file.
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.simulate(**_given(locals()))


def threshold(
    model: Any, parameter: str, *,
    between: Any = None, of: Any = None, type: Any = None, invader: Any = None, from_: Any = None, below: Any = None,
    cases: Any = None, decline: Any = None, after: Any = None, until: Any = None, count: Any = None, paths: Any = None,
    individuals: Any = None, at: Any = None, equals: Any = None, set: Any = None, plan: Any = None, switching: Any = None,
    weights: Any = None, birth_rows: Any = None, birth_columns: Any = None, initial: Any = None, transpose: Any = None,
    sheet: Any = None, range: Any = None, stages: Any = None, infected: Any = None, tolerance: Any = None,
    max_seconds: Any = None, seed: Any = None, threads: Any = None, progress: Any = None, **others: Any,
) -> Result:
    """How much is enough? The value of a parameter at which r is zero, or at which the key `of` is `equals`.

    Args:
        parameter: The parameter to solve for.
        between: Where to look. By default the search spreads out from the present value.
        of: Any number that `keys()` lists, or a parameter, a named flow or a stage; growthRate by default.
        type: For typeR0: the stages whose births are divided.
        invader: For invasionR0: the infected compartments that invade.
        from_: For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.
        below: For risk: the size to fall under. For occupancy: the size that makes a group occupied.
        cases: The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks.
        decline: For declineRisk: the share of the start that is lost, as 0.3 for 30%.
        after: For risk and expectedMinimum: look only at this time and later.
        until: For risk and other keys of paths: the last time.
        count: For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default.
        paths: For risk and other keys of paths: how many paths; by default as many as the error needs.
        individuals: Add the chance of single births and deaths. The risk of a model without flows has it by default.
        at: Freeze a trend or a history at this time; for effectiveR, the time on the path.
        equals: The value that the key must take; 0 by default.
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.threshold(**_given(locals()))


def optimize(
    model: Any, *,
    minimize: Any = None, maximize: Any = None, over: Any = None, subject_to: Any = None, draws: Any = None, table: Any = None,
    years: Any = None, frontier: Any = None, plot: Any = None, type: Any = None, invader: Any = None, from_: Any = None,
    below: Any = None, cases: Any = None, decline: Any = None, after: Any = None, until: Any = None, count: Any = None,
    paths: Any = None, individuals: Any = None, at: Any = None, set: Any = None, plan: Any = None, switching: Any = None,
    weights: Any = None, birth_rows: Any = None, birth_columns: Any = None, initial: Any = None, transpose: Any = None,
    sheet: Any = None, range: Any = None, stages: Any = None, infected: Any = None, tolerance: Any = None,
    max_seconds: Any = None, seed: Any = None, threads: Any = None, progress: Any = None, **others: Any,
) -> Result:
    """What is the best plan? The values in `over` that `minimize` or `maximize` an aim, `subject_to` some constraints.

    The result has the plan's `parameters`, its `value` and `gain`, the `constraints` with their shadow prices, and `isGlobal`.
    Its figure, which `plot` saves, is the best value against the budget, and `to_frame("frontier")` has those numbers. Any
    function takes the result as the model under that plan.

    Args:
        minimize: The aim of the best plan: a key, a parameter, or an expression of them.
        maximize: Or the aim to make greatest.
        over: What the plan chooses, as `{"nets": (0, 20), "fence": [0, 1]}`: a tuple of two is a range, a list choices.
        subject_to: A constraint of the plan, such as "cost <= 6".
        draws: Take each key's mean over so many draws of what the data leave open.
        table: Draws of parameters, as a data frame or a file with a column for each; a list of them for several chains.
        years: Take any independent environments as a sample of years. Observed years are taken so by default.
        frontier: Also give the best value at other limits of the budget.
        plot: Also save the figure in this SVG file.
        type: For typeR0: the stages whose births are divided.
        invader: For invasionR0: the infected compartments that invade.
        from_: For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.
        below: For risk: the size to fall under. For occupancy: the size that makes a group occupied.
        cases: The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks.
        decline: For declineRisk: the share of the start that is lost, as 0.3 for 30%.
        after: For risk and expectedMinimum: look only at this time and later.
        until: For risk and other keys of paths: the last time.
        count: For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default.
        paths: For risk and other keys of paths: how many paths; by default as many as the error needs.
        individuals: Add the chance of single births and deaths. The risk of a model without flows has it by default.
        at: Freeze a trend or a history at this time; for effectiveR, the time on the path.
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.optimize(**_given(locals()))


def compare(
    first: Any, second: Any = None, *,
    of: Any = None, type: Any = None, invader: Any = None, from_: Any = None, below: Any = None, cases: Any = None,
    decline: Any = None, after: Any = None, until: Any = None, count: Any = None, paths: Any = None, individuals: Any = None,
    at: Any = None, with_: Any = None, plot: Any = None, set: Any = None, plan: Any = None, switching: Any = None,
    weights: Any = None, birth_rows: Any = None, birth_columns: Any = None, initial: Any = None, transpose: Any = None,
    sheet: Any = None, range: Any = None, stages: Any = None, infected: Any = None, tolerance: Any = None,
    max_seconds: Any = None, seed: Any = None, threads: Any = None, progress: Any = None, **others: Any,
) -> Result:
    """Why do two populations differ? Give two models, or one and `with_={"parameter": value}`.

    Args:
        of: Any number that `keys()` lists, or a parameter, a named flow or a stage; lambda by default.
        type: For typeR0: the stages whose births are divided.
        invader: For invasionR0: the infected compartments that invade.
        from_: For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.
        below: For risk: the size to fall under. For occupancy: the size that makes a group occupied.
        cases: The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks.
        decline: For declineRisk: the share of the start that is lost, as 0.3 for 30%.
        after: For risk and expectedMinimum: look only at this time and later.
        until: For risk and other keys of paths: the last time.
        count: For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default.
        paths: For risk and other keys of paths: how many paths; by default as many as the error needs.
        individuals: Add the chance of single births and deaths. The risk of a model without flows has it by default.
        at: Freeze a trend or a history at this time; for effectiveR, the time on the path.
        with_: In place of a second model: the first, with these values of parameters, as `{"harvest": 0.2}`.
        plot: Also save the figure in this SVG file.
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.compare(**_given(locals()))


def uncertainty(
    model: Any, *,
    report: Any = None, draws: Any = None, table: Any = None, years: Any = None, each: Any = None, plans: Any = None,
    least: Any = None, shard: Any = None, type: Any = None, invader: Any = None, from_: Any = None, below: Any = None,
    cases: Any = None, decline: Any = None, after: Any = None, until: Any = None, count: Any = None, paths: Any = None,
    individuals: Any = None, at: Any = None, set: Any = None, plan: Any = None, switching: Any = None, weights: Any = None,
    birth_rows: Any = None, birth_columns: Any = None, initial: Any = None, transpose: Any = None, sheet: Any = None,
    range: Any = None, stages: Any = None, infected: Any = None, tolerance: Any = None, max_seconds: Any = None,
    seed: Any = None, threads: Any = None, progress: Any = None, **others: Any,
) -> Result:
    """What do the data leave open? Ranges of the keys in `report`.

    They come from `uncertain` laws, a `table` of draws (a list of them for several chains), a census, and the fewness
    of observed years. `years=False` leaves that last out, and `years=True` counts it for any independent environments.

    Where the model has `observations`, its laws are priors and the draws are from the posterior. `report` may name
    parameters, `each=True` gives the draws, and `until` adds a `forecast` of the observed columns.

    Args:
        report: Any numbers that `keys()` lists, or parameters, named flows and stages; growthRate,lambda,r0 by default.
        draws: How many models to draw; 1000 by default.
        table: Draws of parameters, as a data frame or a file with a column for each; a list of them for several chains.
        years: Take any independent environments as a sample of years. Observed years are taken so by default.
        each: Also give every path or draw. The data frame of the result is then those.
        plans: Compare the model's plans on the same draws, by the first key.
        least: The best plan is that with the lowest first key, and not the highest.
        shard: Give only one of several consecutive parts, as `"2/8"`, for `join`.
        type: For typeR0: the stages whose births are divided.
        invader: For invasionR0: the infected compartments that invade.
        from_: For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.
        below: For risk: the size to fall under. For occupancy: the size that makes a group occupied.
        cases: The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks.
        decline: For declineRisk: the share of the start that is lost, as 0.3 for 30%.
        after: For risk and expectedMinimum: look only at this time and later.
        until: For risk and other keys of paths: the last time.
        count: For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default.
        paths: For risk and other keys of paths: how many paths; by default as many as the error needs.
        individuals: Add the chance of single births and deaths. The risk of a model without flows has it by default.
        at: Freeze a trend or a history at this time; for effectiveR, the time on the path.
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.uncertainty(**_given(locals()))


def fit(
    census: Any, *,
    stage: Any = None, fate: Any = None, by: Any = None, group: Any = None, count: Any = None, offspring: Any = None,
    individual: Any = None, time: Any = None, total: Any = None, observation_error: Any = None, crowding: Any = None,
    wide: Any = None, gaps: Any = None, vanished: Any = None, recruits: Any = None, pooled: Any = None, dead: Any = None,
    unknown: Any = None, stages: Any = None, sheet: Any = None, switching: Any = None, initial: Any = None,
    tolerance: Any = None, max_seconds: Any = None, seed: Any = None, threads: Any = None, progress: Any = None, **others: Any,
) -> Result:
    """The matrices of a census, with the counts behind them; or with `total`, the trend of counts over time.

    `stage`, `fate`, `by` and `count` name columns, and `offspring` maps stages to columns. `count="none"` passes over a
    column that looks like one, and `wide` lists the columns of a table with one for each census. `unknown` lists fates
    that are left out, `gaps="skip"` links only consecutive censuses, and `vanished` says whether those who vanish
    with their whole plot are "dead" or "unknown". Categories give the order of the stages.

    With `total` and `time`, the rows are counts of one population. The result has the `growthRate` and its `variance`, each
    with its range. It is also a model that starts at the last count and keeps its doubt, as in `uncertainty(result, ...)`.

    Args:
        stage: The column of the stage; stage by default.
        fate: The column of the stage one step later; fate by default.
        by: Each value of this column, such as a year, is an environment.
        group: Each value of this column, such as a site, is a group with rates of its own.
        count: How many individuals a line stands for; none if each line is one.
        offspring: The offspring per head that are born into a stage.
        individual: Lines are sightings, and this column names the individual.
        time: Sightings and counts: the column of the time.
        total: Lines are counts of one population over time, and this column holds them.
        observation_error: Counts: tell errors of counting apart from variation in growth.
        crowding: Counts: let growth fall as the population rises.
        wide: A line is an individual, and these columns hold its stage at each census.
        gaps: Sightings: skip leaves out steps into a gap, and intervals of another length.
        vanished: Sightings: the fate of a whole plot that vanishes with no record of death.
        recruits: Sightings: share a stage's newcomers in proportion to a column, or among a stage of parents.
        pooled: Make one environment of all the years.
        dead: The words for death; dead by default.
        unknown: The words for a fate that is not known, and is left out; NA stands for any gap.
        stages: The stages in order, so that any other is an error; those of the table by default.
        sheet: The sheet of a workbook.
        switching: For `format` yaml: how the years follow each other; independent by default.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.fit(**_given(locals()))


def calibrate(
    model: Any, *,
    estimate: Any = None, report: Any = None, plot: Any = None, type: Any = None, invader: Any = None, from_: Any = None,
    below: Any = None, cases: Any = None, decline: Any = None, after: Any = None, until: Any = None, count: Any = None,
    paths: Any = None, individuals: Any = None, at: Any = None, set: Any = None, plan: Any = None, switching: Any = None,
    weights: Any = None, birth_rows: Any = None, birth_columns: Any = None, initial: Any = None, transpose: Any = None,
    sheet: Any = None, range: Any = None, stages: Any = None, infected: Any = None, tolerance: Any = None,
    max_seconds: Any = None, seed: Any = None, threads: Any = None, progress: Any = None, **others: Any,
) -> Result:
    """What do the counts say? Fits a model to its `observations`, whose `file` may be a data frame.

    The result's `to_frame()` has the estimates with their 95% profile ranges, and `to_frame("fitted")` the data beside their
    fitted means, bands and residuals. Any function takes the result as the fitted model. For draws from its posterior, ask
    `uncertainty(result, each=True).to_frame()`; with `until`, that result's `to_frame("forecast")` has bands for what is to come.

    Args:
        estimate: The parameters to estimate; by default those of `uncertain`, within the bounds of their laws.
        report: Any numbers that `keys()` lists, to give with their ranges; r0 or growthRate by default.
        plot: Also save the figure in this SVG file.
        type: For typeR0: the stages whose births are divided.
        invader: For invasionR0: the infected compartments that invade.
        from_: For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.
        below: For risk: the size to fall under. For occupancy: the size that makes a group occupied.
        cases: The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks.
        decline: For declineRisk: the share of the start that is lost, as 0.3 for 30%.
        after: For risk and expectedMinimum: look only at this time and later.
        until: For risk and other keys of paths: the last time.
        count: For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default.
        paths: For risk and other keys of paths: how many paths; by default as many as the error needs.
        individuals: Add the chance of single births and deaths. The risk of a model without flows has it by default.
        at: Freeze a trend or a history at this time; for effectiveR, the time on the path.
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.calibrate(**_given(locals()))


def check(
    model: Any, *,
    set: Any = None, plan: Any = None, switching: Any = None, weights: Any = None, birth_rows: Any = None,
    birth_columns: Any = None, initial: Any = None, transpose: Any = None, sheet: Any = None, range: Any = None,
    stages: Any = None, infected: Any = None, tolerance: Any = None, max_seconds: Any = None, seed: Any = None,
    threads: Any = None, progress: Any = None, **others: Any,
) -> Result:
    """Validates a model, and gives it as it was understood.

    Args:
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.check(**_given(locals()))


def sweep(
    model: Any, vary: Mapping[str, Any] | None = None, *,
    points: Any = None, plot: Any = None, report: Any = None, moments: Any = None, phases: Any = None, bootstrap: Any = None,
    times: Any = None, truncate: Any = None, type: Any = None, invader: Any = None, from_: Any = None, below: Any = None,
    cases: Any = None, decline: Any = None, after: Any = None, until: Any = None, count: Any = None, paths: Any = None,
    individuals: Any = None, at: Any = None, shard: Any = None, set: Any = None, plan: Any = None, switching: Any = None,
    weights: Any = None, birth_rows: Any = None, birth_columns: Any = None, initial: Any = None, transpose: Any = None,
    sheet: Any = None, range: Any = None, stages: Any = None, infected: Any = None, tolerance: Any = None,
    max_seconds: Any = None, seed: Any = None, threads: Any = None, progress: Any = None, **others: Any,
) -> Rows:
    """What if? The answers on a grid, as in `vary={"harvest": [0, 0.1, 0.2]}`, or on each line of a table of `points`.

    Args:
        vary: The values of each parameter, by its name. The last one runs fastest.
        points: A data frame or a file with a column for each parameter: a row of answers for each of its lines.
        plot: Also save the figure in this SVG file.
        report: Compute only these keys, which `keys()` lists, or parameters, named flows and stages.
        moments: Also give the growth rates of these powers of the size.
        phases: Continuous time: the structure at N times of the period.
        bootstrap: Independent years: ranges of r and R0 from the fewness of the years. Any N gives the same.
        times: Also give the chance of being alive at these times.
        truncate: Also give the decay rates of the master equation, cut off at these sizes.
        type: For typeR0: the stages whose births are divided.
        invader: For invasionR0: the infected compartments that invade.
        from_: For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.
        below: For risk: the size to fall under. For occupancy: the size that makes a group occupied.
        cases: The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks.
        decline: For declineRisk: the share of the start that is lost, as 0.3 for 30%.
        after: For risk and expectedMinimum: look only at this time and later.
        until: For risk and other keys of paths: the last time.
        count: For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default.
        paths: For risk and other keys of paths: how many paths; by default as many as the error needs.
        individuals: Add the chance of single births and deaths. The risk of a model without flows has it by default.
        at: Freeze a trend or a history at this time; for effectiveR, the time on the path.
        shard: Give only one of several consecutive parts, as `"2/8"`, for `join`.
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.sweep(**_given(locals()))


def batch(
    models: Any, *,
    group_by: Any = None, where: Any = None, clonal: Any = None, use: Any = None, report: Any = None, moments: Any = None,
    phases: Any = None, bootstrap: Any = None, times: Any = None, truncate: Any = None, type: Any = None, invader: Any = None,
    from_: Any = None, below: Any = None, cases: Any = None, decline: Any = None, after: Any = None, until: Any = None,
    count: Any = None, paths: Any = None, individuals: Any = None, at: Any = None, shard: Any = None, switching: Any = None,
    weights: Any = None, birth_rows: Any = None, birth_columns: Any = None, initial: Any = None, transpose: Any = None,
    sheet: Any = None, range: Any = None, tolerance: Any = None, max_seconds: Any = None, seed: Any = None, threads: Any = None,
    progress: Any = None, **others: Any,
) -> Rows:
    """The answers for many models in one call: a list or dict of matrices or models, or a table with a matrix on each line.

    Args:
        group_by: Rows that agree in these columns are the environments of one model.
        where: Keep only these rows, as `{"site": 1}`, or conditions as texts, as in `"year!=pooled"` or `"year>2000"`.
        clonal: What matC counts as; births by default.
        use: What rules where matA and its split disagree; matA, as published, by default.
        report: Compute only these keys, which `keys()` lists, or parameters, named flows and stages.
        moments: Also give the growth rates of these powers of the size.
        phases: Continuous time: the structure at N times of the period.
        bootstrap: Independent years: ranges of r and R0 from the fewness of the years. Any N gives the same.
        times: Also give the chance of being alive at these times.
        truncate: Also give the decay rates of the master equation, cut off at these sizes.
        type: For typeR0: the stages whose births are divided.
        invader: For invasionR0: the infected compartments that invade.
        from_: For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.
        below: For risk: the size to fall under. For occupancy: the size that makes a group occupied.
        cases: The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks.
        decline: For declineRisk: the share of the start that is lost, as 0.3 for 30%.
        after: For risk and expectedMinimum: look only at this time and later.
        until: For risk and other keys of paths: the last time.
        count: For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default.
        paths: For risk and other keys of paths: how many paths; by default as many as the error needs.
        individuals: Add the chance of single births and deaths. The risk of a model without flows has it by default.
        at: Freeze a trend or a history at this time; for effectiveR, the time on the path.
        shard: Give only one of several consecutive parts, as `"2/8"`, for `join`.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.batch(**_given(locals()))


def join(
    shards: Any, *,
    each: Any = None, progress: Any = None, **others: Any,
) -> Any:
    """One run from its shards: results of `uncertainty` with `shard`, or paths of the JSON files that the command wrote.

    It gives what the whole run would have: a `Result`, or the `Rows` of a sweep or a batch.

    Args:
        each: Also give every path or draw. The data frame of the result is then those.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.join(**_given(locals()))


def report(
    model: Any, output: str | os.PathLike[str] | None = None, *,
    title: Any = None, type: Any = None, invader: Any = None, from_: Any = None, below: Any = None, cases: Any = None,
    decline: Any = None, after: Any = None, until: Any = None, count: Any = None, paths: Any = None, individuals: Any = None,
    at: Any = None, report: Any = None, draws: Any = None, table: Any = None, years: Any = None, least: Any = None,
    minimize: Any = None, maximize: Any = None, over: Any = None, subject_to: Any = None, set: Any = None, plan: Any = None,
    switching: Any = None, weights: Any = None, birth_rows: Any = None, birth_columns: Any = None, initial: Any = None,
    transpose: Any = None, sheet: Any = None, range: Any = None, stages: Any = None, infected: Any = None,
    tolerance: Any = None, max_seconds: Any = None, seed: Any = None, threads: Any = None, progress: Any = None, **others: Any,
) -> Page:
    """One HTML page with figures, to show a colleague. With `output` it is saved there too.

    Args:
        title: The heading; the name of the input by default.
        type: For typeR0: the stages whose births are divided.
        invader: For invasionR0: the infected compartments that invade.
        from_: For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.
        below: For risk: the size to fall under. For occupancy: the size that makes a group occupied.
        cases: The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks.
        decline: For declineRisk: the share of the start that is lost, as 0.3 for 30%.
        after: For risk and expectedMinimum: look only at this time and later.
        until: For risk and other keys of paths: the last time.
        count: For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default.
        paths: For risk and other keys of paths: how many paths; by default as many as the error needs.
        individuals: Add the chance of single births and deaths. The risk of a model without flows has it by default.
        at: Freeze a trend or a history at this time; for effectiveR, the time on the path.
        report: Also give these keys, which `keys()` lists.
        draws: How many models to draw; 1000 by default.
        table: Draws of parameters, as a data frame or a file with a column for each; a list of them for several chains.
        years: Take any independent environments as a sample of years. Observed years are taken so by default.
        least: The best plan is that with the lowest first key, and not the highest.
        minimize: The aim of the best plan: a key, a parameter, or an expression of them.
        maximize: Or the aim to make greatest.
        over: What the plan chooses, as `{"nets": (0, 20), "fence": [0, 1]}`: a tuple of two is a range, a list choices.
        subject_to: A constraint of the plan, such as "cost <= 6".
        set: Overrides parameters, as `{"harvest": 0.2}`.
        plan: Takes the values of one of the model's plans.
        switching: How several matrices follow each other.
        weights: The chances of independent matrices, in order or by name; equal by default.
        birth_rows: The rows that hold births: names, or positions from 1.
        birth_columns: The columns that hold births. One of the two alone means all of the other.
        initial: The starting population, in order or by stage; `"stable:500"` puts 500 at the stable structure.
        transpose: The matrices' rows are the stage now.
        sheet: The one sheet to read of each workbook.
        range: The cells to read of each sheet or text file.
        stages: Puts labelled stages in this order, or else names the stages.
        infected: The infected species of an SBML file, or compartments of a model file.
        tolerance: The largest error accepted. A warning says if it is not reached.
        max_seconds: Stop after this long, with the best answer so far; 60 by default with `tolerance`.
        seed: The same seed gives the same output on any number of threads.
        threads: Every core by default.
        output: The file to write.
        progress: Whether to show the progress of long work, as at a console by default; or a function to give each report.
    """
    return _commands.report(**_given(locals()))
