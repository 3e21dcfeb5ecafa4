"""The table that `exactdist list` prints."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Sequence

from ..core.definition import Procedure, name_of, option_choices, purpose_of, takes_several
from ..core.statistic import Statistic
from ..designs.families import Family, Layout
from ..output.records import Report, Table
from ..statistics import REGISTRY
from .parsing import flag_of, spelled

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


def _flag(kind: type[Statistic], field: dataclasses.Field[object]) -> str:
    choices = sorted(option_choices(kind).get(field.name, ()), key=lambda choice: choice != field.default)
    return f"{flag_of(field.name)} {'|'.join(choices) or field.name.upper()}"


def _options(kind: type[Statistic]) -> str:
    flags = ((_flag(kind, field), field.default is dataclasses.MISSING) for field in dataclasses.fields(kind))
    return " ".join(flag if required else f"[{flag}]" for flag, required in flags)


def _meaning(kind: type[Statistic], field: dataclasses.Field[object]) -> str:
    """An option's entry in the nearest docstring that has one to itself, and its default."""
    entries = (
        re.search(rf"^{field.name}\n((?:    .*\n?)+)", inspect.cleandoc(base.__doc__ or ""), re.MULTILINE)
        for base in kind.__mro__
    )
    text = next((re.sub('[`"]', "", " ".join(entry[1].split())) for entry in entries if entry), "")
    if field.default is dataclasses.MISSING:
        return f"{text} [required]"
    return text if field.default is None else f"{text} [{field.default}]"


def explanations(words: Sequence[str]) -> dict[str, tuple[str, list[tuple[str, str]]]]:
    """For each word that names a statistic: what it is for, and each of its flags with its meaning."""
    kinds = {name: REGISTRY[name] for name in map(spelled, words) if name in REGISTRY}
    return {
        name: (
            f"{name_of(kind)} test: {purpose_of(kind)}.",
            [(_flag(kind, field), _meaning(kind, field)) for field in dataclasses.fields(kind)],
        )
        for name, kind in kinds.items()
    }


def listing() -> Table:
    """Each statistic's name, its design, how many samples it takes, whether it has tables, its flags and its use."""
    rows = [
        {
            "name": name,
            "test": name_of(kind),
            "design": _DESIGNS[family_of(kind).layout] + ", ordered" * is_ordered(kind),
            "samples": _samples(kind),
            "tables": "yes" if family_of(kind).distribution_free else "no",
            "options": _options(kind),
            "purpose": purpose_of(kind),
        }
        for name, kind in REGISTRY.items()
    ]
    shown = [{name: row[name] for name in ("name", "design", "samples", "purpose")} for row in rows]
    return Report("Tests, and what each is for", rows, shown, ["'exactdist test NAME --help' gives a test's options."])
