"""Tables of exact critical values."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from fractions import Fraction

from ..core.critical import critical_region
from ..core.definition import label_of
from ..core.statistic import Statistic
from ..output.records import Destination, Record, Table
from . import rows


def critical_rows(null: rows.Null, levels: Sequence[Fraction]) -> list[Record]:
    """The fields of the critical region at each level."""
    regions = (critical_region(null.tails, level, null.limit) for level in levels)
    return [{name: value for name, value in vars(region).items() if name[0] != "_"} for region in regions]


def table(
    statistic: Statistic,
    sizes: Iterable[Sequence[int]],
    alphas: float | Iterable[float] = rows.USUAL_LEVELS,
    *,
    executor: Executor | None = None,
    checkpoint: Destination = None,
    progress: rows.Progress | None = None,
) -> Table:
    """Exact critical values, attained sizes and randomization constants for untied samples.

    Parameters
    ----------
    statistic
        Any statistic, such as ``KS(alternative="greater")``.
    sizes
        The sample sizes of each row, such as ``[(10, 10), (10, 12)]``.
    alphas
        The levels. By default 0.1, 0.05, 0.025, 0.01, 0.005 and 0.001.
    executor
        Any `concurrent.futures.Executor` to share the work out on, in place of this machine's cores.
    checkpoint
        A file that keeps the finished rows. The same call goes on from it; another job's file is refused.
    progress
        Called with the number of sizes done and their total.

    Returns
    -------
    Table
        For each size and level: `m`, `n` (or `sizes`) and the fields of the `CriticalRegion`.

    Examples
    --------
    >>> import exactdist as ed
    >>> ed.table(ed.KS(), sizes=[(10, 10)], alphas=[0.05])
    Exact critical values of KS()
     m   n  alpha  lower  upper       size  boundary     gamma
    10  10   0.05      -    0.7  0.0123406       0.6  0.938974
    """
    study = rows.Study("table", critical_rows, extra_queries=0)
    records = rows.compute(study, statistic, sizes, alphas, executor, checkpoint, progress)
    return Table(f"Exact critical values of {label_of(statistic)}", records)
