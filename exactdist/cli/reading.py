"""Samples from a CSV file in long form."""

import csv


def read_groups(path: str, value: str, group: str, groups: list[str] | None) -> dict[str, list[float]]:
    """The values of each group, in the order asked for or else of first appearance."""
    samples: dict[str, list[float]] = {}
    with open(path, newline="", encoding="utf-8-sig") as file:
        reader = csv.DictReader(file)
        for column in (value, group):
            if column not in (reader.fieldnames or ()):
                raise ValueError(f"{path} has no column {column!r}")
        for row in reader:
            try:
                samples.setdefault(row[group], []).append(float(row[value]))
            except (TypeError, ValueError):
                raise ValueError(f"{path}, row {reader.line_num}: {row[value]!r} is not a number") from None
    for name in groups or ():
        if name not in samples:
            raise ValueError(f"{path} has no group {name!r}")
    return {name: samples[name] for name in groups or samples}
