"""Growth, R0 and extinction of a population or an infection in a seasonal or random environment.

    >>> import popfun
    >>> round(float(popfun.analyze([[0, 2], [0.5, 0.5]], birth_rows=[1]).r0), 6)
    2.0

Each function runs the command of its name. A model is a matrix with the stage now in columns; a list or dict of
matrices, which are its environments; a dict with the fields of a model file; a data frame; or a path, a list of paths or
"example:NAME". An index always counts: on a matrix, a chain, `weights`, `initial` and a series. One that is called
"from" says that the rows are the stage now.

Every option of a command is a keyword, with underscores for hyphens: `birth_rows=[1]`, `max_seconds=5`,
`individuals=True`, `set={"harvest": 0.2}`. Text is a label, and only a number is a position, from 1.
`years=False` and `individuals=False` leave out what would count by default.
Add an underscore to a word of Python's: `from_`, `with_`.

The first call starts the popfun program, which stays for later calls and ends with Python. Threads and forks may call at
the same time. The variable POPFUN_COMMAND names another program than the one in this package.
"""

from ._arguments import (
    analyze,
    batch,
    calibrate,
    check,
    compare,
    extinction,
    fit,
    join,
    optimize,
    report,
    sensitivity,
    simulate,
    sweep,
    threshold,
    uncertainty,
)
from ._commands import example, keys, plot
from ._errors import PopFunError, PopFunWarning, Problem
from ._ipm import ipm
from ._regressions import Regression
from ._results import Estimate, Fields, Matrix, Page, Result, Rows

__all__ = [
    "Estimate",
    "Fields",
    "Matrix",
    "Page",
    "PopFunError",
    "PopFunWarning",
    "Problem",
    "Regression",
    "Result",
    "Rows",
    "analyze",
    "batch",
    "calibrate",
    "check",
    "compare",
    "example",
    "extinction",
    "fit",
    "ipm",
    "join",
    "keys",
    "optimize",
    "plot",
    "report",
    "sensitivity",
    "simulate",
    "sweep",
    "threshold",
    "uncertainty",
]


def __getattr__(name: str) -> str:
    """`__version__` is looked up when it is asked for, since importing the reader of metadata is slow."""
    if name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import metadata

    try:
        return metadata.version(__name__)
    except metadata.PackageNotFoundError:
        return "0.0.0"
