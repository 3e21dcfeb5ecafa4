"""The commands."""

import json

import pytest
from cases import close

from exactdist.statistics import REGISTRY

FITCHBURG = "examples/fitchburg.csv --value ratio --group dwelling"


def test_list_names_every_statistic(run):
    assert [row["name"] for row in json.loads(run("list --format json")[1])] == list(REGISTRY)


def test_the_main_job(run):
    status, out, err = run(f"test ks {FITCHBURG} --groups three,four_plus")
    assert (status, err) == (0, "")
    assert "p = 0.677964 (exact)" in out
    result = json.loads(run(f"test ks {FITCHBURG} --groups three,four_plus --format json")[1])
    assert (result["pvalue"], result["sizes"], result["method"]) == (
        close(0.6779637928099),
        [62, 28],
        "exact",
    )


def test_analyze_gives_table_6_2(run):
    status, out, _ = run(f"analyze {FITCHBURG} --resamples 999 --seconds 0.4")
    lines = [line.split() for line in out.splitlines()]
    assert status == 0
    assert ["Wilcoxon", "-6.38", "2.24", "3.94", "3.18", "44.58"] in lines
    assert ["T_COL,", "T_GLOBE", "69.56", "16.22", "23.19", "21.09", "82.90"] in lines


@pytest.mark.parametrize("name", REGISTRY)
def test_every_statistic_has_the_commands(run, tmp_path, name):
    (tmp_path / "wide.csv").write_text("a,b\n1,2\n3,5\n4,6\n")
    flags = "--scores 1,2,4,8,16,32 --format json" if name == "linear-rank" else "--format json"
    assert json.loads(run(f"test {name} {tmp_path}/wide.csv {flags}")[1])["method"] == "exact"
    assert json.loads(run(f"compare {name} --m 3 {flags}")[1])[0]["alpha"] == 0.05
    assert len(json.loads(run(f"table {name} --sizes 3,3 {flags}")[1])) == 6


def test_a_statistics_options_are_flags(run):
    (row,) = json.loads(run("table ks --population-size 5 --m 3 --n 3 --alpha 0.1 --format json")[1])
    assert (row["upper"], row["size"]) == (2 / 3, 0.1)
    (row,) = json.loads(run("table --m 3 --alternative=greater ks --alpha 0.05 --format json")[1])
    assert row["size"] == 0.05


def test_ranges_are_inclusive(run):
    rows = json.loads(run("compare quartile --m 4:5 --n 4:8:4,5 --triangle --alpha 0.05 --format json")[1])
    assert [(row["m"], row["n"]) for row in rows] == [(4, 4), (4, 8), (4, 5), (5, 8), (5, 5)]
    assert {"asymptotic_critical", "asymptotic_size", "gamma"} <= rows[0].keys()


@pytest.mark.parametrize("format", ["text", "csv", "json", "markdown", "latex"])
@pytest.mark.parametrize(
    "command",
    [
        "list",
        "table ks --m 4:6 --layout classic",
        "compare rmax --m 9",
        f"test quartile {FITCHBURG} --groups two,three",
    ],
)
def test_output_goes_to_a_file_alike(run, tmp_path, command, format):
    _, out, _ = run(f"{command} --format {format}")
    assert run(f"{command} --format {format} --output {tmp_path}/out") == (0, "", "")
    assert (tmp_path / "out").read_text() == out != ""


def test_a_fallback_warns_on_standard_error(run):
    status, out, err = run(f"test ks {FITCHBURG} --groups two,three --seconds 0 --format json")
    assert (status, json.loads(out)["method"]) == (0, "monte-carlo")
    assert err.startswith("exactdist: warning: the p-value is a Monte Carlo estimate")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("table ks --m 0", "at least 1"),
        ("table ks --m 5 --alpha 1.5", "alpha must be strictly between"),
        ("table ks --m 5 --alpha 5%", "--alpha takes a number"),
        ("table ks --m 9:5", "is empty"),
        ("table ks --m five", "--m takes whole numbers"),
        ("table ks", "give the sample sizes"),
        ("table ks --m 9 --population-size 5", "larger than its population"),
        ("table ks --m 9 --alternative up", "alternative must be one of"),
        ("table quartile --m 9 --alternative less", "no option --alternative"),
        ("table quartil --m 9", "did you mean quartile"),
        ("table ks --m 9 --format yaml", "--format"),
        ("table ks --m 9 --output nowhere/t.csv", "folder does not exist"),
        ("power ks --m 9 --y 'nrom(1)'", "unknown distribution 'nrom' (did you mean norm?)"),
        ("power ks --m 9 --y 't()'", "the parameters of t are (df, loc, scale)"),
        ("power ks --m 9 --y 'norm(0, -1)'", "invalid parameters"),
        ("power ks --m 9 --y 'open(f)'", "write a distribution as"),
        ("table ks --m 9 --plot p.gif", ".png"),
        (f"analyze {FITCHBURG} --groups three", "at least two"),
        ("test ks absent.csv --value a --group b", "absent.csv"),
        (f"test quartile {FITCHBURG}", "two samples"),
        (f"test ks {FITCHBURG} --groups three,five", "five"),
        ("test ks examples/fitchburg.csv --value dwelling --group ratio", "row 2"),
    ],
)
def test_bad_input_gets_one_line(run, command, message):
    status, out, err = run(command)
    assert (status != 0, out, err.count("\n")) == (True, "", 1)
    assert message in err
