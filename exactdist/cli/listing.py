"""The table that `exactdist list` prints."""

import dataclasses

from ..core.statistic import Statistic, option_choices
from ..statistics import REGISTRY
from ..studies.records import Table
from .parsing import flag_of


def _options(kind: type[Statistic]) -> str:
    shown = []
    for field in dataclasses.fields(kind):
        choices = sorted(option_choices(kind).get(field.name, ()), key=lambda choice: choice != field.default)
        flag = f"{flag_of(field.name)} {'|'.join(choices) or field.name.upper()}"
        shown.append(flag if field.default is dataclasses.MISSING else f"[{flag}]")
    return " ".join(shown)


def listing() -> Table:
    """Each statistic's name, how many samples it takes, and its flags."""
    rows = [
        {
            "name": name,
            "test": kind._name,
            "samples": "2 or more" if kind._k_sample else "2",
            "options": _options(kind),
        }
        for name, kind in REGISTRY.items()
    ]
    return Table("Statistics and their options. The first choice is the default.", rows)
