"""The file in which a long table keeps its finished rows.

Format 1 is JSON Lines. The first line has `format`, `version` and the `job`. Each further line has the `rows` of
one entry of the job's sizes, its `index`, and the CRC-32 of the rows' JSON as `check`.
"""

import hashlib
import json
import os
import zlib
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..core.definition import changed_options
from ..core.statistic import Statistic
from ..output.files import replace_file
from ..output.records import Record

_FORMAT = "exactdist-checkpoint"
_VERSION = 1


def describe_job(
    study: str, statistic: Statistic, sizes: Sequence[tuple[int, ...]], levels: Sequence[Fraction]
) -> dict[str, Any]:
    """What a table's rows depend on. Options at their defaults are left out, so that new ones change nothing."""
    options = changed_options(statistic)
    if any(map(callable, options.values())):
        raise ValueError("a checkpoint cannot tell one score function from another; give the scores as numbers")
    digest = hashlib.sha256(json.dumps(sizes).encode()).hexdigest()
    job = {
        "study": study,
        "statistic": type(statistic).__name__,
        "options": options,
        "sizes": {"count": len(sizes), "first": sizes[0], "last": sizes[-1], "sha256": digest},
        "alphas": list(map(str, levels)),
    }
    return json.loads(json.dumps(job, default=str))


def _check(rows: Any) -> int:
    return zlib.crc32(json.dumps(rows).encode())


class Checkpoint:
    """`done` holds the rows that an earlier run of the same job finished. The file is made on the first `add`."""

    def __init__(self, path: str | os.PathLike[str], job: dict[str, Any]) -> None:
        self.path, self.job = Path(path), job
        self.done: list[list[Record]] = []
        self._sound_bytes = 0
        if self.path.exists():
            self._read()

    def _read(self) -> None:
        first, *lines = self.path.read_bytes().splitlines(keepends=True) or [b""]
        header = _parsed(first)
        if header.get("format") != _FORMAT or not isinstance(header.get("job"), dict):
            raise ValueError(f"{self.path} is not an exactdist checkpoint; it is left as it is")
        if header.get("version") != _VERSION:
            raise ValueError(f"{self.path} has checkpoint format {header.get('version')}; upgrade exactdist to read it")
        if differences := [key for key in self.job if header["job"].get(key) != self.job[key]]:
            raise ValueError(
                f"{self.path} is the checkpoint of another job, with different {' and '.join(differences)}; "
                "finish that job, or delete the file"
            )
        self._sound_bytes = len(first)
        for line in lines:  # From the first torn or damaged line on, the rows are computed again.
            entry = _parsed(line)
            if entry.get("index") != len(self.done) or entry.get("check") != _check(entry.get("rows")):
                break
            self.done.append(
                [{k: tuple(v) if isinstance(v, list) else v for k, v in row.items()} for row in entry["rows"]]
            )
            self._sound_bytes += len(line)

    def add(self, index: int, finished: Sequence[list[Record]]) -> None:
        """Append the rows of the sizes from `index` on."""
        if not self._sound_bytes:
            header = json.dumps({"format": _FORMAT, "version": _VERSION, "job": self.job}) + "\n"
            replace_file(self.path, header)
            self._sound_bytes = len(header)
        lines = [
            json.dumps({"index": i, "rows": rows, "check": _check(rows)}) + "\n"
            for i, rows in enumerate(finished, index)
        ]
        try:
            with self.path.open("r+b") as file:
                file.seek(self._sound_bytes)
                self._sound_bytes += file.write("".join(lines).encode())
                file.truncate()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        value = json.loads(line) if line.endswith(b"\n") else {}
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
