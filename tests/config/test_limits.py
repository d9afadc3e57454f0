from pathlib import Path

import pytest

from roboadvise_cli.support import limits
from tests.helpers import BASELINE, write

NESTED_ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}1]\n" for n in range(1, 11))
MANY_STATES = ", ".join(f"s{number}: {{}}" for number in range(101))
PAST_A_LIMIT = {
    "2 MB": "#" * (limits.CONFIG_BYTES + 1),
    "20 levels": "name: " + "[" * 5000 + "]" * 5000,
    "200,000 values": NESTED_ALIASES,
    "100": f"market: {{states: {{{MANY_STATES}}}}}",
    "5,000": "investor: {theta: {step: 1e-9}}",
    "1,000,001": "portfolios: {weights: {step: 1e-12}}",
    "20,000": "advisor: {xi: 1e-9}",
    "500,000 periods": "simulation: {periods: 1e9}",
    "500,000 periods; lower": "simulation: {periods: infinite, discount: 0.9999999}",
    "1,000,000,000,000": "simulation: {trials: 1e30}",
    "100,000 points": "sweep: {advisor.C: &many {min: 1, max: 1000, step: 1}, simulation.seed: *many}",
    "5,000,000 rows": "simulation: {periods: 400000}\nsweep: {advisor.C: {min: 1, max: 1000, step: 1}}",
    "1,000,000 in size": "investor: {kappa: 1e300}",
}


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_past_a_limit_the_refusal_names_it(cli, limit):
    assert f"limit of {limit}" in cli("run", write("large.yaml", PAST_A_LIMIT[limit]), status=2).err


def test_a_table_past_its_limits(cli):
    with Path("large.csv").open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 1)
    assert "limit of 200 MB" in cli("calibrate", "large.csv", status=2).err
    assert "limit of 2,000 columns" in cli("calibrate", write("wide.csv", "a," * 3000), status=2).err
    assert "limit of 5,000,000 rows" in cli("calibrate", write("long.csv", "1\n" * 5_000_001), status=2).err


@pytest.mark.parametrize("command", ["run", "check", "bounds", "tune", "calibrate"])
def test_a_folder_a_missing_file_and_an_empty_one(cli, command):
    assert "this is a folder" in cli(command, ".", status=2).err
    assert "no such file" in cli(command, "absent", status=2).err
    assert "is empty" in cli(command, write("empty", ""), status=2).err


def test_an_unwritable_output_is_refused_before_any_work(cli):
    write("taken", "a file")
    assert (
        "taken"
        in cli("run", BASELINE, "--set", "simulation.trials=1e12", "--out", "taken/inside", status=2).err
    )
