"""The first promise to users: nothing released is removed, and a seed keeps its numbers."""

import itertools
import json
import sys

import pytest

from tests import released
from tests.released import assert_kept

RECORDS = {
    path.parent: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(released.FIXTURES.glob("release_*/record.json"))
}
WHEN_IT_ASKS = {"action", "weight", "reason", "next_ask", "until_then", "worth", "priority"}


def without_corrections(release, line, outcome):
    """Leave out the values that were wrong in a release. Their keys stay."""
    if release <= "release_0.4.0" and line.startswith("fit"):
        keys = {
            key: dict.fromkeys(one) if isinstance(one, dict) else None for key, one in outcome["json"].items()
        }
        return outcome | {"json": keys}
    # The plan of `adaptive` once allowed neither for kinds nor for the firm's discretion.
    if not ("kinds_of_people" in line or (release == "release_0.4.0" and "contact.yaml" in line)):
        return outcome
    files = dict(outcome["files"])
    for name, table in files.items():
        if "model" in table:
            kept = [model != "adaptive" for model in table["model"]]
            files[name] = {column: list(itertools.compress(cells, kept)) for column, cells in table.items()}
        elif "--advisor adaptive" in line:
            files[name] = {
                column: None if column in WHEN_IT_ASKS else cells for column, cells in table.items()
            }
    return {"json": without_adaptive(outcome["json"]), "files": files}


def without_adaptive(facts):
    if not isinstance(facts, dict):
        return facts
    return {
        key: dict.fromkeys(one) if key == "adaptive" else without_adaptive(one) for key, one in facts.items()
    }


@pytest.mark.parametrize("folder", RECORDS, ids=lambda folder: folder.name)
def test_flags_config_keys_and_python_names(folder):
    assert_kept(RECORDS[folder]["names"], released.names(), 0)


@pytest.mark.parametrize(
    ("folder", "line"),
    [
        pytest.param(folder, line, id=line)
        for folder, record in RECORDS.items()
        for line in record["commands"]
    ],
)
def test_each_command_gives_what_it_gave(folder, line, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "own", raising=False)
    # Where an optimiser stops depends on its library's version and on the processor.
    optimised = line.startswith("calibrate") and "--states 1" not in line
    tolerance = 5e-3 if line.startswith("fit") else 1e-4 if optimised else 1e-12
    outcomes = RECORDS[folder]["commands"][line], released.outcome(folder, line)
    old, new = (without_corrections(folder.name, line, one) for one in outcomes)
    assert_kept(old, new, tolerance)
    for name, columns in old["files"].items():
        if name.endswith(".csv"):  # a program may count columns, so new ones go last
            assert list(new["files"][name])[: len(columns)] == list(columns), name


def test_a_small_figure_is_held_to_its_own_size():
    with pytest.raises(AssertionError):
        assert_kept({"change": 0.00398}, {"change": 0.0042}, 5e-3)
