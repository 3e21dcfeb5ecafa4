"""The commands and their help. Each imports its work when it runs, so that --help does not wait for Numba."""

from typing import Annotated

import typer
from typer import Argument, Context

from .. import __version__
from . import flags
from .flags import Destination, Files, Limits, Plot, Sizes, Tabulating, Testing, Workers, flag, grouped
from .help import WHERE_TO_START, Explained

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_with_statistic = app.command(
    cls=Explained,
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
    epilog="A statistic's own options are flags too, such as --alternative greater or --population-size 50. "
    "Name the statistic before --help to see them.",
)
_Name = Annotated[str, Argument(metavar="STATISTIC", help="A name from 'exactdist list', such as ks.")]
_Paths = Annotated[
    list[str] | None,
    Argument(
        metavar="FILE...",
        help="CSV, TSV, text, xlsx or Parquet: one file for all samples, or one for each. - or none is standard input.",
    ),
]
_ALPHAS = typer.Option("--alpha", metavar="LEVELS", help="Levels, separated by commas.")
_COMPILING_JOBS = typer.Option(min=1, metavar="N", help="How many cores to use [all, up to 8].", show_default=False)


@app.callback(invoke_without_command=True, epilog=WHERE_TO_START)
def _root(context: Context, version: Annotated[bool, flag("Show the version.", None, "--version")] = False) -> None:
    """Exact p-values and critical-value tables of rank tests."""
    if version or context.invoked_subcommand is None:
        print(f"exactdist {__version__}" if version else context.get_help())
        raise typer.Exit


@app.command("list", cls=Explained)
@grouped
def list_statistics(to: Destination) -> None:
    """Name the tests, and say what each is for."""
    from .listing import listing
    from .output import Output

    Output(to).table(listing())


@_with_statistic
@grouped
def test(
    statistic: _Name,
    paths: _Paths = None,
    *,
    files: Files,
    testing: Testing,
    confidence: Annotated[
        float | None, flag("For mann-whitney and signed-rank: add an interval for the shift, such as 0.95.", "LEVEL")
    ] = None,
    adjust: Annotated[
        flags.Adjust | None, flag("For several outcomes: repeat --value, and adjust the p-values by this method.")
    ] = None,
    limits: Limits,
    to: Destination,
    plot: Plot = None,
) -> None:
    """Test samples, pairs, blocks, strata or two variables."""
    from . import on_data
    from .output import Output, limited

    with limited(limits):
        on_data.test([statistic, *(paths or ())], files, testing, confidence, adjust, Output(to, plot))


@_with_statistic
@grouped
def pairwise(
    statistic: _Name,
    paths: _Paths = None,
    *,
    adjust: Annotated[flags.Adjust, flag("How to allow for the number of tests [holm].")] = "holm",
    control: Annotated[str | None, flag("Test each other sample against this one only.", "NAME")] = None,
    confidence: Annotated[
        float | None, flag("For mann-whitney and signed-rank: the level of the shifts' intervals [0.95].", "LEVEL")
    ] = None,
    files: Files,
    testing: Testing,
    limits: Limits,
    to: Destination,
) -> None:
    """Test each two samples, and adjust the p-values."""
    from . import on_data
    from .output import Output, limited

    with limited(limits):
        on_data.pairwise([statistic, *(paths or ())], files, testing, adjust, control, confidence, Output(to))


@app.command(cls=Explained)
@grouped
def analyze(
    paths: _Paths = None,
    *,
    align: Annotated[flags.Align | None, flag("Remove these differences first, to read the ones beyond.")] = None,
    location: Annotated[flags.Location, flag("The location to align by [median].")] = "median",
    scale: Annotated[flags.Scale, flag("The scale to align by [iqr].")] = "iqr",
    trim: Annotated[float, flag("The share that a trimmed estimate drops at each end [0.1].", "SHARE")] = 0.1,
    scores: Annotated[flags.Scores, flag("The family of scores [legendre].")] = "legendre",
    files: Files,
    testing: Testing,
    limits: Limits,
    to: Destination,
    plot: Plot = None,
) -> None:
    """Find which samples differ, and in what way."""
    from . import on_data
    from .output import Output, limited

    with limited(limits):
        options = {"align": align, "location": location, "scale": scale, "trim": trim, "scores": scores}
        on_data.analyze(paths or [], options, files, testing, Output(to, plot))


def _tabulating(name: str, help: str, levels: str) -> None:
    def command(
        context: Context,
        statistic: _Name,
        *,
        sizes: Sizes,
        alpha: Annotated[str, _ALPHAS] = levels,
        shape: Tabulating,
        workers: Workers,
        limits: Limits,
        to: Destination,
        plot: Plot = None,
    ) -> None:
        from . import on_sizes
        from .output import Output, limited

        with limited(limits):
            on_sizes.tabulate(name, [statistic, *context.args], sizes, alpha, shape, workers, Output(to, plot))

    command.__name__, command.__doc__ = name, help
    _with_statistic(grouped(command))


_tabulating("table", "Make a table of exact critical values.", "0.1,0.05,0.025,0.01,0.005,0.001")
_tabulating("compare", "Show how far the asymptotic test is from the exact one.", "0.05,0.01")


@_with_statistic
@grouped
def power(
    context: Context,
    statistic: Annotated[
        str,
        Argument(metavar="STATISTICS", help="A name from 'exactdist list', or several with commas, as in ks,quartile."),
    ],
    *,
    x: Annotated[
        str | None,
        flag("The population of x: a SciPy distribution, as in 'norm(0, 1)' or 't(5)' [norm].", "NAME", "--x"),
    ] = None,
    y: Annotated[
        list[str] | None, flag("The population of y. Repeat it for further samples or treatments.", "NAME", "--y")
    ] = None,
    lehmann: Annotated[float | None, flag("Or the alternative G = F^K, which has exact power.", "K")] = None,
    correlation: Annotated[float | None, flag("Or, for two variables, normal ones with this correlation.", "R")] = None,
    sizes: Sizes,
    target: Annotated[float | None, flag("Instead of sizes: find the smallest with this power.", "POWER")] = None,
    ratio: Annotated[float, flag("With --target: n over m [1].", "R")] = 1.0,
    largest: Annotated[int, flag("With --target: the m at which to give up [2000].", "M")] = 2000,
    alpha: Annotated[float, flag("The level [0.05].", "LEVEL")] = 0.05,
    region: Annotated[flags.Region, flag("randomized has exactly the level asked for [randomized].")] = "randomized",
    method: Annotated[flags.PowerMethod, flag("auto is exact where it can be [auto].")] = "auto",
    draws: Annotated[int, flag("Simulated data sets [100000].", "COUNT")] = 100_000,
    seed: flags.Seed = 0,
    workers: Workers,
    limits: Limits,
    to: Destination,
    plot: Plot = None,
) -> None:
    """Find the power of tests, or the sample size for a power."""
    from . import on_sizes, parsing
    from .output import Output, limited

    with limited(limits):
        options = {"alpha": alpha, "region": region, "method": method, "draws": draws, "rng": seed}
        search = None if target is None else {"target": target, "ratio": ratio, "largest": largest}
        populations = parsing.Populations(x, y or [], lehmann, correlation)
        on_sizes.power([statistic, *context.args], sizes, populations, search, options, workers, Output(to, plot))


@app.command("compile", cls=Explained)
def compile_kernels(
    jobs: Annotated[int | None, _COMPILING_JOBS] = None,
) -> None:
    """Compile everything now, for a container image or a cluster."""
    from ..runtime.compiling import compile_all
    from .output import progress_bar

    with progress_bar("compiling") as progress:
        folder = compile_all(jobs, progress)
    print(f"The kernels are compiled, and kept in {folder}")
