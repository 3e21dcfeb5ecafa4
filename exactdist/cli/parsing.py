"""From the words of a command line to statistics, sizes, levels and limits."""

import csv
import dataclasses
import difflib
import itertools
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

from ..core.budget import budget
from ..core.design import checked_sizes
from ..core.statistic import Statistic, option_choices
from ..statistics import REGISTRY
from ..studies.rows import afford_rows


def flag_of(option: str) -> str:
    """The flag for a statistic's option."""
    return "--" + option.replace("_", "-")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that offers the known word nearest to a mistyped one, if any is near."""
    near = difflib.get_close_matches(word, list(known), 1)
    return f" (did you mean {near[0]}?)" if near else ""


def number(text: str, flag: str) -> Any:
    """An int, or else a float."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    raise ValueError(f"{flag} takes a number, not {text!r}")


def numbers(text: str, flag: str) -> list[Any]:
    """Numbers separated by commas."""
    return [number(part, flag) for part in text.split(",")]


def names(text: str | None) -> list[str] | None:
    """Names separated by commas. One that holds a comma goes in double quotes."""
    return None if text is None else [name.strip() for name in next(csv.reader([text], skipinitialspace=True))]


def split_options(words: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """Separate the plain words from the flags that the command itself did not know, each with its value."""
    plain, options, rest = [], {}, iter(words)
    for word in rest:
        if word.startswith("-") and word != "-":
            flag, equals, value = word.partition("=")
            options[flag] = value if equals else next(rest, "")
        else:
            plain.append(word)
    return plain, options


def statistics(chosen: Sequence[str], options: dict[str, str]) -> list[Statistic]:
    """The named statistics, each with those of the options that it takes."""
    made, known = [], set()
    for name in chosen:
        kind = REGISTRY.get(name.lower().replace("_", "-"))
        if kind is None:
            raise ValueError(
                f"unknown statistic {name!r}{suggestion(name.lower(), REGISTRY)}; 'exactdist list' names them all"
            )
        arguments: dict[str, Any] = {}
        for field in dataclasses.fields(kind):
            flag = flag_of(field.name)
            known.add(flag)
            if flag not in options:
                if field.default is dataclasses.MISSING:
                    raise ValueError(f"{name} needs {flag}")
            elif field.name in option_choices(kind):
                arguments[field.name] = options[flag]
            else:
                values = numbers(options[flag], flag)
                arguments[field.name] = values if len(values) > 1 else values[0]
        made.append((kind, arguments))
    for flag in options:
        if flag not in known:
            own = f"whose own are {', '.join(sorted(known))}" if known else "which has none of its own"
            raise ValueError(f"no option {flag} for {' or '.join(chosen)}, {own}; see --help for the command's")
    return [kind(**arguments) for kind, arguments in made]


def statistic_only(words: Sequence[str]) -> Statistic:
    """A statistic from its name and flags, for a command that takes no other words."""
    plain, options = split_options(words)
    made = statistics(plain[:1], options)
    if len(plain) != 1:
        raise ValueError(f"unexpected word {plain[1]!r}" if plain else "name a statistic; 'exactdist list' shows them")
    return made[0]


def _ranges(text: str, flag: str) -> list[range]:
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(-?\d+)(?::(-?\d+)(?::(\d+))?)?\s*", part)
        if not match:
            raise ValueError(f"{flag} takes sizes such as 10, 5,10,20 or 5:20, not {part!r}")
        first, last, stride = int(match[1]), int(match[2] or match[1]), int(match[3] or 1)
        if last < first or stride == 0:
            raise ValueError(f"{flag}: the range {part} is empty")
        checked_sizes([first, last])
        ranges.append(range(first, last + 1, stride))
    return ranges


def size_list(
    m: str | None, n: str | None, sizes: list[str] | None, triangle: bool, rows_each: int
) -> list[tuple[int, ...]]:
    """Every combination of the sizes asked for. Their count is checked against the budget before any is made."""
    if (m is None) == (not sizes) or (m is None and n is not None):
        raise ValueError("give the sample sizes, either as in --m 5:20 --n 5:20 or as in --sizes 5,5,5")
    grids = [[[one] for one in _ranges(text, "--sizes")] for text in sizes or ()]
    grids += (
        [[_ranges(text, flag) for text, flag in ((m, "--m"), (n, "--n")) if text is not None]] if m is not None else []
    )
    afford_rows(rows_each * sum(math.prod(sum(map(len, axis)) for axis in grid) for grid in grids))
    found = (one for grid in grids for one in itertools.product(*(itertools.chain(*axis) for axis in grid)))
    if m is not None and n is None:
        return [one * 2 for one in found]
    return [one for one in found if not triangle or list(one) == sorted(one)]


def limits(seconds: float | None, memory: str | None, ceiling: float | None) -> AbstractContextManager[None]:
    """The budget that the flags ask for."""
    size = None
    if memory is not None:
        match = re.fullmatch(r"(\d+\.?\d*(?:e\d+)?) *([kmgt]?)(i?)b?", memory.strip().lower())
        if not match:
            raise ValueError(f"--memory takes a size such as 500MB or 8GB, not {memory!r}")
        size = float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ")
    return budget(seconds=seconds, memory=size, ceiling=ceiling)
