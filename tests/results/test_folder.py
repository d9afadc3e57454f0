import json
import shutil
from pathlib import Path

import pytest

from roboadvise_cli import __version__, load_config, run
from tests.helpers import BASELINE, contents, finish, rows_in, start, write

FOLDER = Path("results/baseline")
RUN = ("run", BASELINE, "--no-plot")


def test_the_files_and_their_columns(cli):
    out = cli("run", BASELINE, "--set", "sweep.advisor.C=[1, 2]").out
    assert all(word in out for word in ("reward", "regret", "asks", "results/baseline"))
    assert set(contents(FOLDER)) == {
        "yearly.csv",
        "summary.csv",
        "config.yaml",
        "manifest.json",
        "baseline.png",
    }
    assert (
        (FOLDER / "yearly.csv")
        .read_text()
        .startswith("advisor.C,model,year,mean,std_error,ci_low,ci_high,exact,")
    )
    columns = "total,total_std_error,total_exact,regret,regret_std_error,regret_exact,"
    columns += "regret_bp_per_year,ask_cost,asks,asks_exact\n"
    assert (FOLDER / "summary.csv").read_text().startswith(f"advisor.C,model,{columns}")
    manifest = json.loads((FOLDER / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["version"], manifest["seed"]) == (1, __version__, 0)
    assert manifest["libraries"]["numba"] and len(manifest["config_hash"]) == 64 and manifest["command"]


def test_the_saved_config_gives_the_same_files(cli):
    cli(*RUN, "--set", "sweep={investor.kappa: [0, 0.04%], points: [{label: '007', advisor.C: 2}]}")
    cli("run", FOLDER / "config.yaml", "--out", "again", "--no-plot")
    assert contents("again/baseline", "*.[cy]*") == contents(FOLDER, "*.[cy]*")


def test_the_python_interface_writes_only_when_asked():
    results = run(load_config({"name": "mine"}))
    assert not list(Path().iterdir())
    run(load_config({"name": "mine"}), out="there", plot=False)
    saved = [float(row["total"]) for row in rows_in(Path("there/mine/summary.csv").read_text())]
    assert saved == pytest.approx(results.summary["total"].tolist(), rel=1e-14)


def test_other_settings_move_the_old_files_aside_and_leave_the_users_own(cli):
    cli("run", BASELINE)
    cli("plot", "--format", "svg")
    first = contents(FOLDER)
    write(FOLDER / "notes.txt", "mine")
    write(FOLDER / "baseline.pdf", "my own drawing")
    assert "previous/1" in cli(*RUN, "--set", "advisor.C=2").err
    assert contents(FOLDER / "previous/1") == first
    assert (FOLDER / "notes.txt").read_text() == "mine" and (FOLDER / "baseline.pdf").exists()
    assert not (FOLDER / "baseline.png").exists()  # it shows the old numbers
    cli("plot", FOLDER, "--format", "pdf")
    assert (FOLDER / "previous/2/baseline.pdf").read_text() == "my own drawing"


def test_the_same_settings_move_only_what_was_edited(cli):
    cli(*RUN)
    cli(*RUN)
    assert not (FOLDER / "previous").exists()
    write(FOLDER / "summary.csv", "edited")
    cli(*RUN)
    assert contents(FOLDER / "previous/1") == {"summary.csv": b"edited"}


@pytest.mark.parametrize("failing", range(8))
def test_a_failure_at_any_move_leaves_the_old_results_whole(cli, monkeypatch, failing):
    cli(*RUN, "--engine", "exact")
    before, moves, replace = contents(FOLDER), iter(range(100)), shutil.move

    def unreliable(source, target):
        if next(moves) == failing:
            raise OSError(5, "Input/output error")
        return replace(source, target)

    monkeypatch.setattr(shutil, "move", unreliable)
    cli(*RUN, "--engine", "exact", "--set", "advisor.C=1", status=1)
    assert contents(FOLDER) == before


def test_a_bad_second_config_stops_the_first_from_running(cli):
    cli("run", BASELINE, write("bad.yaml", "sweep: {advisor.C: [1, x]}"), status=2)
    assert "would both write" in cli("run", BASELINE, write("baseline.yaml", "{}"), status=2).err
    assert not Path("results").exists()


@pytest.mark.slow
def test_two_runs_into_one_folder_each_keep_a_whole_set(cli):
    settings = [(*RUN, "--set", "simulation.trials=3e6", "--set", f"advisor.C={count}") for count in (1, 2)]
    for process in [start(*arguments) for arguments in settings]:
        finish(process)
    for number, arguments in enumerate(settings):
        cli(*arguments, "--out", number)
        alone = contents(f"{number}/baseline", "*.[cy]*")
        assert alone in (contents(FOLDER, "*.[cy]*"), contents(FOLDER / "previous/1", "*.[cy]*"))
