"""The command line on large files, as a whole process, beside a script that uses pandas and SciPy."""

import json
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest
from conftest import timed
from pyarrow import csv

SCRIPT = """
import sys, pandas, scipy.stats
frame = pandas.read_csv(sys.argv[1], usecols=sys.argv[2:] or None)
samples = [frame[name] for name in sys.argv[2:]] or [own for _, own in frame.groupby("group")["value"]]
print(scipy.stats.ks_2samp(*samples).statistic)
"""
COMMAND = """
from exactdist.cli.commands import app
try:
    app(standalone_mode=False)
except ValueError as error:
    print(error)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
MILLION_ROWS_MEMORY, DEFAULT_BUDGET = 500e6, 4e9


@pytest.fixture(autouse=True)
def bytecode(monkeypatch, tmp_path_factory):
    """Both programs start from compiled modules, as after pip has installed them. Compiling would take seconds."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.getbasetemp() / "bytecode"))


def python(*arguments, **options):
    command = [sys.executable, "-c", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


class Command:
    """exactdist test ks with some arguments. `peak` is the most memory that any run has taken."""

    def __init__(self, *arguments):
        self.arguments, self.peak = arguments, 0

    def output(self, **options):
        output, kilobytes = python(COMMAND, "test", "ks", *self.arguments, **options).rsplit(maxsplit=1)
        self.peak = max(self.peak, 1024 * int(kilobytes))
        return output

    def statistic(self):
        result = json.loads(self.output())
        assert result["method"] == "exact"
        return result["statistic"]


def against_pandas(race, path, columns=(), rounds=3, **targets):
    """The command's peak memory."""
    command = Command(path, "--format", "json", *(["--columns", ",".join(columns)] if columns else []))
    peer = timed(lambda: float(python(SCRIPT, path, *columns)))
    peers = {"pandas and SciPy": peer}
    race(lambda rng: (), command.statistic, peers, rounds=rounds, peak=lambda: command.peak, **targets)
    return command.peak


def written(path, columns):
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))
    return path


def long_form(path, rows, decimals=17):
    rng = np.random.default_rng(0)
    groups = pa.array(["control", "treated"]).take(rng.integers(2, size=rows))
    return written(path, {"group": groups, "value": rng.normal(size=rows).round(decimals)})


@pytest.mark.parametrize("decimals", [17, 3])
def test_a_million_rows(race, tmp_path, decimals):
    """exactdist test ks, as a process, 1,000,000 rows of {decimals} decimals"""
    assert against_pandas(race, long_form(tmp_path / "long.csv", 10**6, decimals), target=0.5) < MILLION_ROWS_MEMORY


def test_ten_million_rows(race, tmp_path):
    """exactdist test ks, as a process, 10,000,000 rows, in 10 times the time of a million"""
    million = timed(Command(long_form(tmp_path / "long.csv", 10**6), "--format", "json").statistic)
    seconds = min(million()[1] for _ in range(3))
    path = long_form(tmp_path / "long.csv", 10**7)
    assert against_pandas(race, path, rounds=1, warm=False, seconds=10 * seconds) < DEFAULT_BUDGET


@pytest.mark.parametrize(("rows", "columns"), [(200_000, 21), (200, 16_000)])
def test_columns(race, tmp_path, rows, columns):
    """exactdist test ks, as a process, two of {columns:,} columns of {rows:,} rows"""
    table = {f"c{c}": own for c, own in enumerate(np.random.default_rng(0).normal(size=(columns, rows)))}
    against_pandas(race, written(tmp_path / "wide.csv", table), ["c3", f"c{columns - 1}"], seconds=2)


@pytest.mark.parametrize("piped", [False, True], ids=["a file", "standard input"])
def test_refusal(race, tmp_path, piped):
    """exactdist test ks, as a process, refusing 40,000,000 rows (on standard input: {piped})"""
    path = tmp_path / "long.csv"
    path.write_bytes(b"group,value\n" + b"a,1.5\nb,2.5\n" * 20_000_000)
    command = Command("-" if piped else path)

    def refused():
        with path.open("rb") as file:
            assert "the limit is 4 GB" in command.output(stdin=file)

    race(lambda rng: (), refused, rounds=3, peak=lambda: command.peak, seconds=1.5)
