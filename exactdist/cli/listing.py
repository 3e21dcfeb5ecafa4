"""The table that `exactdist list` prints."""

import dataclasses

from ..core.definition import name_of, option_choices, takes_several
from ..core.statistic import Statistic
from ..output.records import Table
from ..statistics import REGISTRY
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
            "test": name_of(kind),
            "samples": "2 or more" if takes_several(kind) else "2",
            "options": _options(kind),
        }
        for name, kind in REGISTRY.items()
    ]
    return Table("Statistics and their options. The first choice is the default.", rows)
