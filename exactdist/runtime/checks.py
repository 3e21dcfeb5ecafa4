"""The checks on scalar arguments."""

import math
import numbers
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any


def whole_number(value: Any, name: str, least: int | None = 1) -> int:
    """`value` as an int of at least `least`."""
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a whole number, not {value!r}")
        if not math.isfinite(value) or value != math.floor(value):
            raise ValueError(f"{name} must be a whole number, not {value}")
        value = math.floor(value)
    if least is not None and value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return value


def one_of(value: Any, name: str, choices: Collection[Any]) -> None:
    """Refuse a value that is not among the choices."""
    if not isinstance(value, str | None) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def as_typed(value: Any, name: str) -> Fraction:
    """The decimal that the user typed: 0.05 is 1/20, not the nearest float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value}")
    return _parse(str(value))


_parse = lru_cache(maxsize=256)(Fraction)


def level(value: Any, name: str = "alpha") -> Fraction:
    """A probability strictly between 0 and 1, as typed."""
    typed = as_typed(value, name)
    if not 0 < typed.numerator < typed.denominator:
        raise ValueError(f"{name} must be strictly between 0 and 1, not {value}")
    return typed
