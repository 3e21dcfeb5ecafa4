"""The command line on large files, as a whole process, beside a script that uses pandas and SciPy."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import timed

SCRIPT = """
import sys, pandas, scipy.stats
frame = pandas.read_csv(sys.argv[1], usecols=sys.argv[2:] or None)
samples = [frame[name] for name in sys.argv[2:]] or [own for _, own in frame.groupby("group")["value"]]
print(scipy.stats.ks_2samp(*samples).statistic)
"""
COMMAND = """
import atexit, sys
from exactdist.cli import main
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], file=sys.stderr))
main()
"""


def python(*arguments):
    return subprocess.run([sys.executable, "-c", *map(str, arguments)], capture_output=True, text=True, check=True)


def against_pandas(race, path, columns=(), **targets):
    peaks = []

    def ours():
        flags = ["--columns", ",".join(columns)] if columns else []
        done = python(COMMAND, "test", "ks", path, "--format", "json", *flags)
        peaks.append(1024 * int(done.stderr.split()[-1]))
        result = json.loads(done.stdout)
        assert result["method"] == "exact"
        return result["statistic"]

    peer = timed(lambda: float(python(SCRIPT, path, *columns).stdout))
    race(lambda rng: (), ours, {"pandas and SciPy": peer}, rounds=3, peak=lambda: max(peaks), **targets)


@pytest.mark.parametrize(("rows", "decimals"), [(10**6, 17), (10**6, 3), (10**7, 17)])
def test_rows(race, tmp_path, rows, decimals):
    """exactdist test ks, as a process, {rows:,} rows of {decimals} decimals"""
    rng = np.random.default_rng(0)
    groups = pd.Categorical.from_codes(rng.integers(2, size=rows), ["control", "treated"])
    frame = pd.DataFrame({"group": groups, "value": rng.normal(size=rows).round(decimals)})
    frame.to_csv(tmp_path / "long.csv", index=False)
    against_pandas(race, tmp_path / "long.csv", target=0.5)


@pytest.mark.parametrize(("rows", "columns"), [(200_000, 21), (200, 16_000)])
def test_columns(race, tmp_path, rows, columns):
    """exactdist test ks, as a process, two of {columns:,} columns of {rows:,} rows"""
    table = np.random.default_rng(0).normal(size=(rows, columns))
    names = [f"c{c}" for c in range(columns)]
    np.savetxt(tmp_path / "wide.csv", table, "%.15g", ",", header=",".join(names), comments="")
    against_pandas(race, tmp_path / "wide.csv", [names[3], names[-1]], seconds=2)
