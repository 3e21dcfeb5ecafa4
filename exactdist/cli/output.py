"""Where results and progress go: results to standard output or a file, all else to standard error."""

import errno
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..studies import formats
from ..studies.files import replace_file
from ..studies.records import Tabular

_ENDINGS = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex"}
_QUIET_SECONDS = 0.5


def check_writable(path: Path | None) -> None:
    """Refuse a destination before the work, rather than lose the work after."""
    if path is None:
        return
    folder = path.resolve().parent
    if path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if not path.exists() and not folder.is_dir():
        raise OSError(errno.ENOENT, "its folder does not exist", str(path))
    if not os.access(path if path.exists() else folder, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))


class Output:
    """One command's destination and format."""

    def __init__(self, format: str | None, path: Path | None) -> None:
        check_writable(path)
        self.path = path
        self.format = format or _ENDINGS.get(path.suffix.lower() if path else "", "text")

    def write(self, text: str) -> None:
        """Deliver the finished text."""
        if self.path is not None:
            replace_file(self.path, text)
        else:
            encoding = sys.stdout.encoding or "utf-8"
            sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
            sys.stdout.flush()

    def table(self, table: Tabular) -> None:
        """Deliver rows."""
        self.write(f"{table}\n" if self.format == "text" else table._written(self.format, None))

    def report(self, text: str, data: dict[str, Any], table: Tabular) -> None:
        """Deliver one result: as prose, as one JSON object, or as rows."""
        if self.format == "json":
            self.write(json.dumps(formats.plain_data(data), indent=2) + "\n")
        else:
            self.write(f"{text}\n" if self.format == "text" else table._written(self.format, None))


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A progress callback that draws a bar on a terminal, once the work has proved long."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task, start = bar.add_task(description, total=None, visible=False), time.monotonic()
        yield lambda done, total: bar.update(
            task, completed=done, total=total, visible=time.monotonic() - start > _QUIET_SECONDS
        )
