"""Errors that say what was probably meant."""

import dataclasses
import inspect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..inputs.containers import is_sparse, named_columns
from ..runtime.errors import warn_caller


def unmade(example: str) -> TypeError:
    """The error for a class, or data, in the place of a statistic."""
    return TypeError(f"make the statistic first, with parentheses, as in {example}")


def check_made(statistic: Any, base: type, example: str) -> None:
    """Refuse what is not an instance of the base."""
    if not isinstance(statistic, base):
        raise unmade(example)


def check_options(kind: Any, given: Sequence[Any]) -> None:
    """Refuse more arguments than a statistic's class takes by position, which are most likely the samples."""
    try:
        inspect.signature(kind.__init__).bind_partial(None, *given)
    except TypeError:
        made = f"{kind.__name__}({'...' if kind.__match_args__ else ''})"
        raise TypeError(
            f"{kind.__name__} takes its options by name, and no samples: give those to test, as in {made}.test(...)"
        ) from None


def misplaced(statistic: Any, keywords: Mapping[str, Any], verb: str = "test") -> TypeError:
    """The error for keywords that `test`, or a function that takes the statistic, does not take."""
    kind, (name, value) = type(statistic).__name__, next(iter(keywords.items()))
    if name in {field.name for field in dataclasses.fields(statistic)}:
        made = f"{kind}({name}={value!r:.40})"
        call = f"{made}.test(...)" if verb == "test" else f"{verb}({made}, ...)"
        return TypeError(f"{name} is an option of the statistic, not of {verb}: write {call}")
    if name == "alternative":
        return TypeError(f"{kind} has no alternative to choose: it looks for a difference in any direction")
    return TypeError(f"{verb}() got an unexpected keyword argument {name!r}")


def _are_samples(data: Any) -> bool:
    return isinstance(data, list | tuple) and all(isinstance(one, Iterable) for one in data)


def doubt_differences(data: Any) -> None:
    """Two columns as the one argument of a paired test are a valid batch, but were more likely meant as x and y."""
    if isinstance(data, np.ndarray) or is_sparse(data):
        is_two = data.ndim == 2 and 2 in data.shape
    else:
        is_two = len(data if _are_samples(data) else named_columns(data) or ()) == 2
    if is_two:
        warn_caller(
            "this is taken as a batch, with each column the differences of a test of its own; to compare two samples, "
            "give each as its own argument, as in test(after, before); for a batch, pass axis=0",
            UserWarning,
        )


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
    if _are_samples(data[0]):
        return "; give each as its own argument, as in test(*samples), or give a dict of named samples"
    return "; give each as its own argument, as with *samples, or *table.T for an array's columns"
