"""The public names, which the package re-exports."""

from .core.budget import budget
from .core.errors import ApproximationWarning, TooLargeError
from .core.null import NullDistribution
from .core.region import CriticalRegion
from .core.result import TestResult
from .core.statistic import Statistic
from .statistics import KS, Quartile, RMax, SpjotvollV, SpjotvollW
from .statistics.vincze import vincze
from .studies.compare import compare
from .studies.records import Table
from .studies.table import table

__all__ = [
    "KS",
    "ApproximationWarning",
    "CriticalRegion",
    "NullDistribution",
    "Quartile",
    "RMax",
    "SpjotvollV",
    "SpjotvollW",
    "Statistic",
    "Table",
    "TestResult",
    "TooLargeError",
    "budget",
    "compare",
    "table",
    "vincze",
]
