"""The first promise to users: nothing released is removed, and a seed keeps its numbers."""

import itertools
import json
import sys

import pytest

from tests import released

RECORDS = {
    path.parent: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(released.FIXTURES.glob("release_*/record.json"))
}
NEGLIGIBLE = 2e-6  # `fit` writes its prior to six decimals


def without_corrections(release, line, outcome):
    """Up to 0.3.0, the estimates of `fit` and the plan of `adaptive` with kinds were wrong. Their keys
    stay.
    """
    if release > "release_0.3.0":
        return outcome
    if line.startswith("fit"):
        return outcome | {
            "json": {
                key: dict.fromkeys(value) if isinstance(value, dict) else None
                for key, value in outcome["json"].items()
            }
        }
    files = dict(outcome["files"])
    for name, table in files.items():
        if "kinds_of_people" in name and "model" in table:
            kept = [model != "adaptive" for model in table["model"]]
            files[name] = {column: list(itertools.compress(cells, kept)) for column, cells in table.items()}
    return outcome | {"files": files}


def assert_kept(old, new, tolerance, place=""):
    """Mappings may have gained keys. All else is as it was."""
    if isinstance(old, dict):
        assert not old.keys() - new.keys(), place
        for key, value in old.items():
            assert_kept(value, new[key], tolerance, f"{place}/{key}")
    elif isinstance(old, list):
        assert len(old) == len(new), place
        for index, value in enumerate(old):
            assert_kept(value, new[index], tolerance, f"{place}/{index}")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, abs=min(tolerance, NEGLIGIBLE)), place
    else:
        assert new == old, place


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
