"""Dates and durations as whole numbers of ticks. NumPy's own change of unit overflows without a word."""

import datetime
from enum import Enum
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Array


class Kind(Enum):
    """What values are. Those of two kinds cannot be ranked together. Messages use the words."""

    NUMBERS = "numbers"
    DATES = "dates or times without a time zone"
    INSTANTS = "times with a time zone"
    DURATIONS = "durations"
    MONTHS = "durations in months or years, which have no fixed length"


_SECOND = 10**18
_TICK = {
    "W": 604_800 * _SECOND,
    "D": 86_400 * _SECOND,
    "h": 3600 * _SECOND,
    "m": 60 * _SECOND,
    "s": _SECOND,
    **{unit: _SECOND // 1000**power for power, unit in enumerate(("ms", "us", "ns", "ps", "fs", "as"), 1)},
}
"""The length of each of NumPy's units in attoseconds, longest first. Each divides all that come before it."""

_CALENDAR_TICK = {"Y": 12, "M": 1}
"""The same in months, for `Kind.MONTHS`."""

_EPOCH = datetime.datetime(1970, 1, 1)
_MICROSECOND = datetime.timedelta(microseconds=1)

MOST_TICKS = 2**63 - 1
"""A datetime64 holds |ticks| <= this. The one int64 left over is NaT."""


class Time(NamedTuple):
    """A duration, or a date as the time since 1970, of `count` ticks that are each `tick` long."""

    kind: Kind
    count: Any
    """An int, or an array of them."""
    tick: int


def of_numpy(times: Any, name: str) -> Time:
    """A datetime64 or timedelta64 array or scalar, in ticks. The count of a NaT means nothing."""
    unit, multiple = np.datetime_data(times.dtype)
    if unit == "generic":
        raise TypeError(f"{name} holds durations without a unit; give one, as in timedelta64[s]")
    if unit not in _CALENDAR_TICK:
        kind = Kind.DATES if times.dtype.kind == "M" else Kind.DURATIONS
        return Time(kind, times.astype(np.int64), multiple * _TICK[unit])
    if times.dtype.kind == "M":
        return of_numpy(times.astype("datetime64[D]"), name)
    return Time(Kind.MONTHS, times.astype(np.int64), multiple * _CALENDAR_TICK[unit])


def of_scalar(value: Any, name: str) -> Time:
    """One date or duration of Python's, NumPy's or pandas's, which is not NaT."""
    zoned = isinstance(value, datetime.datetime) and value.utcoffset() is not None
    if hasattr(value, "asm8"):  # pandas keeps nanoseconds that the methods of Python's base classes would drop.
        value = value.asm8
    if isinstance(value, np.generic):
        kind, count, tick = of_numpy(value, name)
        return Time(Kind.INSTANTS if zoned else kind, int(count), tick)
    if isinstance(value, datetime.timedelta):
        return Time(Kind.DURATIONS, value // _MICROSECOND, _TICK["us"])
    if isinstance(value, datetime.datetime):
        since = value - (_EPOCH.replace(tzinfo=datetime.UTC) if zoned else _EPOCH)
        return Time(Kind.INSTANTS if zoned else Kind.DATES, since // _MICROSECOND, _TICK["us"])
    return Time(Kind.DATES, (value - _EPOCH.date()).days, _TICK["D"])


def common_type(kind: Kind, ticks: set[int]) -> tuple[np.dtype[Any], int]:
    """The NumPy type with the longest unit that divides all these ticks, and that unit's length."""
    units = _CALENDAR_TICK if kind is Kind.MONTHS else _TICK
    unit = next(unit for unit, length in units.items() if all(tick % length == 0 for tick in ticks))
    base = "datetime64" if kind in (Kind.DATES, Kind.INSTANTS) else "timedelta64"
    return np.dtype(f"{base}[{unit}]"), units[unit]


def unit_of_differences(times: Array) -> tuple[str, Fraction]:
    """The unit in which differences of these times are reported, and how many of it make one of their ticks."""
    unit, _ = np.datetime_data(times.dtype)
    if unit in _CALENDAR_TICK:
        return "months", Fraction(_CALENDAR_TICK[unit])
    return "seconds", Fraction(_TICK[unit], _SECOND)
