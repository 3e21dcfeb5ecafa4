"""The commands. Each imports the library when it runs, so that --help does not wait for Numba."""

from typing import Annotated

import typer

from .. import __version__
from . import flags

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

_OWN_OPTIONS = (
    "A statistic's own options are flags too, such as --alternative greater or --population-size 50. "
    "'exactdist list' shows them."
)
_with_statistic = app.command(
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True}, epilog=_OWN_OPTIONS
)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Exact p-values and critical-value tables of rank tests."""
    if version or context.invoked_subcommand is None:
        print(f"exactdist {__version__}" if version else context.get_help())
        raise typer.Exit


@app.command("list")
def list_statistics(format: flags.FormatFlag = None, output: flags.Output = None) -> None:
    """Name the statistics and their options."""
    from .listing import listing
    from .output import Output

    Output(format, output).table(listing())


@_with_statistic
def test(
    context: typer.Context,
    statistic: flags.Name,
    file: str,
    value: Annotated[str, typer.Option()],
    group: Annotated[str, typer.Option()],
    groups: flags.Groups = None,
    method: flags.Method = flags.Method.auto,
    decimals: flags.Decimals = None,
    seed: flags.Seed = 0,
    resamples: flags.Resamples = None,
    seconds: flags.Seconds = None,
    memory: flags.Memory = None,
    ceiling: flags.Ceiling = None,
    format: flags.FormatFlag = None,
    output: flags.Output = None,
) -> None:
    """Test whether samples in a file come from one distribution."""
    from ..studies.records import Table
    from . import parsing
    from .output import Output
    from .reading import read_groups

    chosen, out = parsing.statistic_only([statistic, *context.args]), Output(format, output)
    samples = read_groups(file, value, group, parsing.names(groups))
    with parsing.limits(seconds, memory, ceiling):
        result = chosen.test(*samples.values(), method=method.value, decimals=decimals, rng=seed, resamples=resamples)
        data = {} if out.format == "text" else result.to_dict()
    out.report(str(result), data, Table("", [data]))


@_with_statistic
def table(
    context: typer.Context,
    statistic: flags.Name,
    m: flags.M = None,
    n: flags.N = None,
    sizes: flags.Sizes = None,
    triangle: flags.Triangle = False,
    alpha: flags.Alphas = "0.1,0.05,0.025,0.01,0.005,0.001",
    layout: Annotated[flags.Layout, typer.Option(help="classic has m down and n across.")] = flags.Layout.long,
    memory: flags.Memory = None,
    ceiling: flags.Ceiling = None,
    format: flags.FormatFlag = None,
    output: flags.Output = None,
) -> None:
    """Make a table of exact critical values."""
    from ..studies.table import table
    from . import parsing
    from .output import Output, progress_bar

    chosen, out = parsing.statistic_only([statistic, *context.args]), Output(format, output)
    levels = parsing.numbers(alpha, "--alpha")
    with parsing.limits(None, memory, ceiling), progress_bar("table") as progress:
        rows = table(chosen, parsing.size_list(m, n, sizes, triangle, len(levels)), levels, progress=progress)
    out.table(rows.classic() if layout == "classic" else rows)


@_with_statistic
def compare(
    context: typer.Context,
    statistic: flags.Name,
    m: flags.M = None,
    n: flags.N = None,
    sizes: flags.Sizes = None,
    triangle: flags.Triangle = False,
    alpha: flags.Alphas = "0.05,0.01",
    layout: Annotated[
        flags.Layout, typer.Option(help="classic has the true sizes with m down and n across.")
    ] = flags.Layout.long,
    memory: flags.Memory = None,
    ceiling: flags.Ceiling = None,
    format: flags.FormatFlag = None,
    output: flags.Output = None,
) -> None:
    """Show how far the asymptotic test is from the exact one."""
    from ..studies.compare import compare
    from . import parsing
    from .output import Output, progress_bar

    chosen, out = parsing.statistic_only([statistic, *context.args]), Output(format, output)
    levels = parsing.numbers(alpha, "--alpha")
    with parsing.limits(None, memory, ceiling), progress_bar("compare") as progress:
        rows = compare(chosen, parsing.size_list(m, n, sizes, triangle, len(levels)), levels, progress=progress)
    out.table(rows.classic("asymptotic_size") if layout == "classic" else rows)
