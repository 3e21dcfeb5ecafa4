"""What goes to SciPy: its other names and submodules, and the forms of a test that have no exact law here."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np

from ..inputs.ranked import Ranked
from .axes import mask_of
from .results import R

ASYMPTOTIC = "asymptotic"
"""The `method` of an approximation that was asked for by name."""
SCIPY = "scipy"
"""The `method` of any other answer of SciPy's."""

_SCIPY_STATS = "scipy.stats"
_ATTRIBUTES = ("statistic_location", "statistic_sign", "zstatistic", "correlation")


def scipy_stats() -> Any:
    """SciPy's module, which is imported only now because that is slow."""
    return import_module(_SCIPY_STATS)


class SubmoduleFinder:
    """Serves ``from exactdist.stats.mstats import gmean``. It comes last, so our own modules are found first."""

    def __init__(self, package: str) -> None:
        self.package = package

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        parent, _, child = name.rpartition(".")
        if parent != self.package or child.startswith("__") or find_spec(f"{_SCIPY_STATS}.{child}") is None:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """An ordinary module will do, as it is thrown away."""

    def exec_module(self, module: ModuleType) -> None:
        """An import gives whatever it then finds under the name. So SciPy's module is shared, and left unchanged."""
        sys.modules[module.__name__] = import_module(_SCIPY_STATS + module.__name__.removeprefix(self.package))


def floats_for_scipy(data: Sequence[Any], *read: Ranked) -> list[Any]:
    """Floats in the data's order, with their masks. SciPy would narrow large integers and ignore categories."""
    arrays = [array for ranked in read for array in ranked.floats]
    return [
        array if mask is None else np.ma.MaskedArray(array, mask)
        for array, mask in zip(arrays, map(mask_of, data), strict=True)
    ]


def axis_options(axis: Any, nan_policy: str, keepdims: bool, default_axis: int | None = 0) -> dict[str, Any]:
    """Those that are not at their defaults, since an older SciPy's function may lack them."""
    given = {"axis": (axis, default_axis), "nan_policy": (nan_policy, "propagate"), "keepdims": (keepdims, False)}
    return {name: value for name, (value, default) in given.items() if value is not default and value != default}


def from_scipy(kind: type[R], label: str, name: str, /, *arguments: Any, **options: Any) -> R:
    """SciPy's own answer, with the `label` as its `method`."""
    theirs = getattr(scipy_stats(), name)(*arguments, **options)
    further = {key: getattr(theirs, key) for key in _ATTRIBUTES if hasattr(theirs, key)}
    return kind(theirs.statistic, theirs.pvalue, **further, method=label)
