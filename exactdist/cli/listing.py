"""The table that `exactdist list` prints."""

import dataclasses
from collections.abc import Callable

from ..core.definition import Procedure, name_of, option_choices, takes_several
from ..core.statistic import Statistic
from ..designs.families import Family, Layout
from ..output.records import Table
from ..statistics import REGISTRY
from .parsing import flag_of

_DESIGNS: dict[Layout, str] = {
    "samples": "independent",
    "pairs": "paired",
    "blocks": "blocked",
    "strata": "stratified",
    "variables": "two variables",
}


def example_of(kind: type[Statistic]) -> Statistic:
    """An instance to ask about a class's design and result. Options that have no default bear on neither."""
    needs_options = any(field.default is dataclasses.MISSING for field in dataclasses.fields(kind))
    return object.__new__(kind) if needs_options else kind()


def family_of(kind: type[Statistic]) -> Family:
    """The form of the data that a class takes."""
    return Procedure(example_of(kind)).family


def tests_that(suits: Callable[[type[Statistic]], bool]) -> str:
    """Their names, for a message."""
    *others, last = [name for name, kind in REGISTRY.items() if suits(kind)]
    return f"{', '.join(others)} or {last}" if others else last


def tests_of(*layouts: Layout) -> str:
    """The names of the tests for such data."""
    return tests_that(lambda kind: family_of(kind).layout in layouts)


def sample_counts(kind: type[Statistic]) -> tuple[int, int | None]:
    """The fewest samples that a test takes, and the most, if there is any to speak of. Strata each have so many."""
    family = family_of(kind)
    if family.layout == "strata":
        return 2, 2
    return family.arity.fewest, None if takes_several(kind) or family.arity.most > 2 else family.arity.most


def is_ordered(kind: type[Statistic]) -> bool:
    """Whether a test is for a trend: it keeps its sides however many samples there are."""
    return sample_counts(kind)[1] is None and not takes_several(kind) and "alternative" in option_choices(kind)


def _samples(kind: type[Statistic]) -> str:
    fewest, most = sample_counts(kind)
    return str(most) if fewest == most else f"{fewest} or {most or 'more'}"


def _options(kind: type[Statistic]) -> str:
    shown = []
    for field in dataclasses.fields(kind):
        choices = sorted(option_choices(kind).get(field.name, ()), key=lambda choice: choice != field.default)
        flag = f"{flag_of(field.name)} {'|'.join(choices) or field.name.upper()}"
        shown.append(flag if field.default is dataclasses.MISSING else f"[{flag}]")
    return " ".join(shown)


def listing() -> Table:
    """Each statistic's name, its design, how many samples it takes, whether it has tables, and its flags."""
    rows = [
        {
            "name": name,
            "test": name_of(kind),
            "design": _DESIGNS[family_of(kind).layout] + ", ordered" * is_ordered(kind),
            "samples": _samples(kind),
            "tables": "yes" if family_of(kind).distribution_free else "no",
            "options": _options(kind),
        }
        for name, kind in REGISTRY.items()
    ]
    return Table("Statistics and their options. The first choice is the default.", rows)
