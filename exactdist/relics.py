"""The modules that pickles of release 0.1.0 name, and that no longer exist.

Those pickles held the engines' state. `pickle` imports every name in one before `core.migration` can pick out the
public data, so each must still resolve: to the same thing in its new home, or to a `Relic`.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "exactdist.core.budget": ("exactdist.runtime.budget", "Budget"),
    "exactdist.core.errors": ("exactdist.runtime.errors", "ApproximationWarning TooLargeError"),
    "exactdist.studies.formats": ("exactdist.output.formats", "Numeral"),
    "exactdist.studies.records": ("exactdist.output.records", "Table"),
}
_GONE = {
    "exactdist.core.design": "Design",
    "exactdist.core.limits": "ChiSquared Kolmogorov Normal",
    "exactdist.core.samples": "Pooled",
    "exactdist.laws.graph": "Graph Lattice",
    "exactdist.laws.scores": "Scores",
    "exactdist.laws.shift": "Differences",
    "exactdist.laws.sums": "PathSum",
    "exactdist.laws.windows": "Reduced",
    "exactdist.statistics.limits": (
        "BesselBridgeMaximum BridgeRange BridgeSquares BrownianMaximum LongestExcursion Rayleigh"
    ),
}


class Relic:
    """Takes whatever a pickle gives it: a named tuple's items as `items`, and any other state as attributes.

    It also stands for a function that such a pickle names and never calls.
    """

    items: tuple[Any, ...]

    def __new__(cls, *items: Any) -> "Relic":
        relic = super().__new__(cls)
        relic.items = items
        return relic


class _Finder:
    """Makes those modules on request. It comes last, so it is asked only about modules that were not found."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED or name in _GONE else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """An ordinary module will do."""

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in _GONE:
            vars(module).update(dict.fromkeys(_GONE[module.__name__].split(), Relic))
        else:
            home, names = _MOVED[module.__name__]
            vars(module).update({name: getattr(import_module(home), name) for name in names.split()})


sys.meta_path.append(_Finder())
