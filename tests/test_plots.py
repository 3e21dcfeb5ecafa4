"""The plots show the numbers that the library computes."""

import numpy as np
import pytest
from cases import CASES, close
from matplotlib.figure import Figure

import exactdist as ed
from exactdist import plots


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize("case", {case.name: case for case in CASES}.values(), ids=str)
def test_the_bars_are_the_law_and_the_red_ones_its_region(case, ax):
    null = case.statistic.null(8, 10)
    everything, rejected = (
        sum(bar.get_height() for bar in bars) for bars in plots.null_law(null, 0.1, ax=ax).containers
    )
    assert 0.99 < everything < 1 + 1e-12
    assert rejected + (1 - everything) == pytest.approx(null.critical(0.1).size, abs=1 - everything + 1e-12)


def test_the_map_of_true_sizes(ax):
    table = ed.compare(ed.KS(), [(m, n) for m in (5, 6) for n in (7, 8, 9)], [0.1, 0.05])
    shown = plots.true_size(table, 0.05, ax=ax).collections[0].get_array()
    assert shown.ravel().tolist() == [row["asymptotic_size"] for row in table if row["alpha"] == 0.05]


def test_the_band_is_the_critical_value_given_the_ties(ax):
    x, y = np.arange(20) // 2, np.arange(30) // 3
    band = plots.distributions(ed.KS().test(x, y), ax=ax).collections[0].get_paths()[0].vertices
    assert band[band[:, 0] < 0, 1].max() == close(ed.KS().null(20, 30, ties=[5] * 10).critical(0.05).upper)


@pytest.mark.parametrize("start", [2**60, np.datetime64("2020-01-01")], ids=["long integers", "dates"])
def test_values_that_are_no_floats_are_drawn_in_their_order(start, ax):
    plots.distributions(ed.KS().test(start + np.array([0, 1, 5]), start + np.array([2, 9])), ax=ax)
    assert ax.lines[0].get_xydata()[1:-1].tolist() == [[0, 1 / 3], [1, 2 / 3], [2, 2 / 3], [3, 1], [4, 1]]
    assert "order" in ax.get_xlabel()


def test_power_curves(ax):
    results = [ed.power(ed.KS(), (9, 9), ed.lehmann(k)) for k in (1, 2, 4)]
    curve = plots.power_curves(results, [1, 2, 4], ax=ax).lines[0]
    assert curve.get_xydata().tolist() == [[k, result.power] for k, result in zip((1, 2, 4), results, strict=True)]


@pytest.mark.parametrize(
    "command",
    [
        "table quartile --m 12",
        "compare ks --m 4:8 --n 4:8",
        "compare kruskal-wallis --sizes 2:4,4,4",
        "power ks,mood --m 5:15:5 --lehmann 2 --draws 200",
        "test ks examples/fitchburg.csv --groups three,four_plus",
        "analyze examples/fitchburg.csv --method asymptotic",
    ],
)
def test_each_command_draws(run, tmp_path, command):
    assert run(f"{command} --plot {tmp_path}/p.png") == run(command)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
