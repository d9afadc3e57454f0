"""What every release saved opens whole."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import roboadvise_cli as ra
from roboadvise_cli.config.write import resolved_yaml
from roboadvise_cli.results.record import read_record, save_files
from tests.helpers import ROOT, write

SAVED = sorted(ROOT.glob("tests/fixtures/release_*/saved/*"))
FOLDERS = [path for path in SAVED if path.is_dir()]
RECORDS = [path for path in SAVED if path.suffix == ".json"]
CONFIGS = [path for path in ROOT.glob("tests/fixtures/release_*/**/*.yaml") if path.name != "config.yaml"]
RETIRED = ("tiers", "money", "book", "verdict")  # kept as tables of text, or worded anew from the rest


def named(path):
    return str(path.relative_to(ROOT / "tests/fixtures"))


def assert_holds(stored, opened, place=""):
    """Mappings may have gained keys. All else is as it was."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(value, opened[key], f"{place}/{key}")
    elif isinstance(stored, list):
        for index, pair in enumerate(zip(stored, opened, strict=True)):
            assert_holds(*pair, f"{place}/{index}")
    else:
        assert opened == stored or (pd.isna(opened) and pd.isna(stored)), place


def assert_same_settings(text, config):
    assert_holds(yaml.safe_load(text), yaml.safe_load(resolved_yaml(config)))


@pytest.mark.parametrize("folder", FOLDERS, ids=named)
def test_a_folder_has_every_cell_and_setting_and_plots_and_reports(cli, folder):
    results = ra.load_results(folder)
    for path in folder.glob("*.csv"):
        stored = pd.read_csv(path).replace("^'=", "=", regex=True)
        opened = getattr(results, "summary" if path.stem == "backtest" else path.stem)
        assert_holds(stored.to_dict("list"), opened.to_dict("list"))
    assert_same_settings((folder / "config.yaml").read_text(encoding="utf-8"), results.config)
    shutil.copytree(folder, Path("results", folder.name))
    assert cli("plot").err == cli("report").err == ""
    assert Path("results", folder.name, f"{folder.name}.png").exists()
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(f"{100 * regret:.3f}%" in page for regret in results.summary["regret"])


@pytest.mark.parametrize("folder", [path for path in FOLDERS if "backtest" not in path.name], ids=named)
def test_a_folders_config_runs_again_to_the_same_exact_values(folder):
    engine = "monte-carlo" if (folder / "by_place.csv").exists() else "exact"  # it has a hidden state
    stored, again = (
        pd.read_csv(folder / "summary.csv"),
        ra.run(folder / "config.yaml", engine=engine).summary,
    )
    assert again["regret_exact"].tolist() == pytest.approx(
        stored["regret_exact"].tolist(), abs=1e-12, nan_ok=True
    )


def test_a_config_from_before_there_were_two_estimators_keeps_the_one_that_it_ran_with():
    assert (
        ra.load_results(ROOT / "tests/fixtures/release_0.1.0/saved/kept").config.simulation.estimator
        == "plain"
    )


@pytest.mark.parametrize("path", CONFIGS, ids=named)
def test_a_users_config_loads(path):
    assert ra.load_config(path).name


@pytest.mark.parametrize("path", RECORDS, ids=named)
def test_a_record_has_every_fact_cell_and_setting_and_plots_and_reports(cli, path):
    record = json.loads(path.read_bytes())
    kind = getattr(ra, record["study"])
    opened = read_record(path, [kind])
    save_files(opened, [Path("again.json")])
    stored = record.get("result") or {"config": record["config"], **record["tables"]}
    for result in (opened, read_record(Path("again.json"), [kind])):
        assert_same_settings(stored["config"], result.config)
        facts = {key: value for key, value in stored.get("facts", {}).items() if key not in RETIRED}
        assert_holds(facts, result.facts)
        assert_holds(record.get("fields", {}), result.model_dump(mode="json"))
        for name in stored.keys() - {"config", "facts"}:
            held = getattr(result, name)
            assert_holds(stored[name], held.to_dict("list") if isinstance(held, pd.DataFrame) else held, name)
    shutil.copy(path, ".")
    assert cli("plot", path.name).err == cli("report", path.name).err == ""
    page = Path("report.html").read_text(encoding="utf-8")
    assert Path(f"{path.stem}.png").exists() and "<table" in page
    money = stored.get("facts", {}).get("money", {})
    assert all(f"{policy['cost']:,.0f}" in page for policy in money.values())


@pytest.mark.parametrize(
    ("change", "words"), [({"record_version": 99}, "newer roboadvise"), ({"result": {}}, "damaged")]
)
def test_a_record_that_cannot_be_opened_says_why(cli, change, words):
    path = write("record.json", json.dumps(json.loads(RECORDS[0].read_bytes()) | change))
    assert words in cli("report", path, status=2).err
