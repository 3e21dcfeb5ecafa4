"""The flags that several commands share. Importing this must stay quick, for the sake of --help."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Format(StrEnum):
    """The output formats."""

    text = "text"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"


class Method(StrEnum):
    """The routes to a p-value."""

    auto = "auto"
    exact = "exact"
    monte_carlo = "monte-carlo"
    asymptotic = "asymptotic"


class Layout(StrEnum):
    """The shapes of a table."""

    long = "long"
    classic = "classic"


def _text(help: str, metavar: str, *names: str) -> object:
    return Option(*names, help=help, metavar=metavar, show_default=False)


Name = Annotated[str, Argument(metavar="STATISTIC", help="A name from 'exactdist list', such as ks.")]
FormatFlag = Annotated[Format | None, Option("--format", help="By default text, or what the ending of --output says.")]
Output = Annotated[
    Path | None, _text("Write to this file, which is replaced only once complete.", "FILE", "--output", "-o")
]
M = Annotated[str | None, _text("Sizes of x: 10, or 5,10,20, or the inclusive range 5:20 or 5:50:5.", "SIZES", "--m")]
N = Annotated[str | None, _text("Sizes of y, likewise. By default each n equals its m.", "SIZES", "--n")]
Sizes = Annotated[
    list[str] | None,
    _text("Instead of --m and --n: a size or range for each sample, as in 5,5,3:6. Repeatable.", "SIZES", "--sizes"),
]
Triangle = Annotated[bool, Option("--triangle", help="Keep only ascending sizes, such as m <= n.")]
Alphas = Annotated[str, Option("--alpha", metavar="LEVELS", help="Levels, separated by commas.")]
Seconds = Annotated[float | None, _text("Estimated seconds to spend on an exact p-value before Monte Carlo [15].", "S")]
Memory = Annotated[str | None, _text("Memory that a computation may take, such as 500MB [4GB].", "SIZE")]
Ceiling = Annotated[float | None, _text("Refuse work estimated at more seconds than this [86400].", "S")]
Seed = Annotated[int, Option(min=0, help="The seed of any simulation.")]
Resamples = Annotated[int | None, _text("Draws for a Monte Carlo p-value [99999].", "COUNT")]
Decimals = Annotated[int | None, _text("Round the values to this many places first.", "PLACES")]
Value = Annotated[str | None, _text("Long form: the column of values.", "COLUMN")]
Group = Annotated[str | None, _text("Long form: the column of group names.", "COLUMN")]
Groups = Annotated[str | None, _text("Long form: the groups to use, in order, separated by commas.", "NAMES")]
