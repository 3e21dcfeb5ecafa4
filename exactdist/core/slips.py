"""Errors that say what was probably meant."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..inputs.containers import named_columns


def check_made(statistic: Any, base: type, example: str) -> None:
    """Refuse a class, or data, in the place of a statistic."""
    if not isinstance(statistic, base):
        raise TypeError(f"make the statistic first, with parentheses, as in {example}") from None


def misplaced(statistic: Any, keywords: Mapping[str, Any]) -> TypeError:
    """The error for keywords that `test` does not take."""
    kind, (name, value) = type(statistic).__name__, next(iter(keywords.items()))
    if name in {field.name for field in dataclasses.fields(statistic)}:
        return TypeError(
            f"{name} is an option of the statistic, not of test: write {kind}({name}={value!r:.40}).test(...)"
        )
    if name == "alternative":
        return TypeError(f"{kind} has no alternative to choose: it looks for a difference in any direction")
    return TypeError(f"{kind}.test() got an unexpected keyword argument {name!r}")


def on_arguments(data: Sequence[Any]) -> str:
    """A clause for a test that was given the wrong number of samples."""
    if len(data) != 1:
        return "; to compare each two of them, use pairwise" * (len(data) > 2)
    if named_columns(data[0]) is not None:
        return (
            "; from a data frame give the columns, as in test(frame['a'], frame['b']), or split one by another, as in "
            "test(split(frame['value'], by=frame['group']))"
        )
    if type(data[0]).__name__.endswith("GroupBy"):
        return "; in place of groupby, use test(split(frame['value'], by=frame['group']))"
    if isinstance(data[0], list | tuple) and all(isinstance(one, Iterable) for one in data[0]):
        return "; give each as its own argument, as in test(*samples), or give a dict of named samples"
    return "; give each as its own argument, as with *samples, or *table.T for an array's columns"
