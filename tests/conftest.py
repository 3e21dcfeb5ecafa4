import csv
import gc
import sys
import zlib
from pathlib import Path

import pytest
from signatures import Signatures

ROOT = Path(__file__).parent.parent


def pytest_addoption(parser):
    parser.addoption("--signatures", choices=["check", "add"], help="what to do with kernels/signatures.txt")
    parser.addoption("--quick", action="store_true", help="leave out slow tests, and two thirds of each sweep")


def pytest_configure(config):
    if mode := config.getoption("--signatures", None):
        config.pluginmanager.register(Signatures(mode == "add"))


def is_quick(item):
    """A sweep's cases are picked by a hash of their names, so that they are spread over all its parameters."""
    if item.get_closest_marker("sweep"):
        return zlib.crc32(item.name.encode()) % 3 == 0
    return not item.get_closest_marker("slow")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick", False):
        config.hook.pytest_deselected(items=[item for item in items if not is_quick(item)])
        items[:] = filter(is_quick, items)


def pytest_collection_finish():
    """Or every full collection of garbage would walk through the thousands of tests and all that they import."""
    gc.freeze()


@pytest.fixture(scope="session")
def fitchburg():
    """Boos's Table 6.4, by dwelling."""
    samples = {}
    with (ROOT / "examples" / "fitchburg.csv").open() as file:
        for row in csv.DictReader(file):
            samples.setdefault(row["dwelling"], []).append(float(row["ratio"]))
    return samples


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs a command line from the project's root in this process, and gives (status, stdout, stderr)."""
    import shlex
    import warnings

    from exactdist.cli import main

    def run(line):
        monkeypatch.setattr("sys.argv", ["exactdist", *shlex.split(line)])
        with pytest.raises(SystemExit) as exit, warnings.catch_warnings():
            warnings.simplefilter("default")
            main()
        out, err = capsys.readouterr()
        return exit.value.code, out, "".join(line for line in err.splitlines(True) if "compiling" not in line)

    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("exactdist.cli._exit", sys.exit)
    return run
