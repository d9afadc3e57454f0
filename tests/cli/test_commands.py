import io
import os
import sys
import time
from pathlib import Path

import pytest

from roboadvise_cli import __version__, load_config
from roboadvise_cli.cli.main import app
from roboadvise_cli.support import progress as output
from tests.helpers import BASELINE, ROOT, finish, python, rows_in, start, write

COMMANDS = [command.callback.__name__ for command in app.registered_commands]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    assert f"Example:\n    roboadvise {command}" in cli(command, "--help").out


def test_version(cli):
    assert cli("--version").out == f"roboadvise {__version__}\n"
    assert f"version: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        *(
            (arguments, {"numba", "pandas", "matplotlib", "numpy"})
            for arguments in (["--help"], ["--version"], ["run", "--help"])
        ),
        (["run", str(BASELINE), "--no-plot"], {"matplotlib", "statsmodels", "distributed"}),
        (["run", str(BASELINE), "--engine", "exact"], {"numba"}),
    ],
)
def test_heavy_libraries_load_only_where_needed(arguments, unwanted):
    code = (
        f"import sys; from roboadvise_cli.cli.main import execute; assert not execute({arguments}); "
        "print(*sys.modules)"
    )
    assert not unwanted & set(python(code).splitlines()[-1].split())


def test_shell_completion():
    code = "from roboadvise_cli.cli.main import execute; execute([])"
    offered = python(code, _ROBOADVISE_COMPLETE="complete_bash", COMP_WORDS="roboadvise re", COMP_CWORD="1")
    assert offered.split() == ["reproduce", "report"]


def test_init_writes_the_baseline_and_never_replaces_a_file(cli):
    cli("init")
    assert load_config("experiment.yaml", {"name": "baseline"}) == load_config({})
    assert "exists" in cli("init", write("mine.yaml", "mine"), status=2).err
    assert Path("mine.yaml").read_text() == "mine"


def test_check_shows_the_choices_and_where_they_cannot_be_inverted(cli):
    assert "75.76%" in cli("check", BASELINE).out
    out = cli("check", BASELINE, "--set", "investor.theta.min=0.5").out
    assert "Assumption 3.1 fails" in out and "In low: 100% for θ 0.5 to 1.6" in out
    assert not list(Path().iterdir())


@pytest.mark.parametrize("path", sorted((ROOT / "configs").rglob("*.yaml")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_every_shipped_config_runs(cli, path):
    trials = 10 if load_config(path).investor.own else 2000  # she runs in plain Python
    assert max(map(len, cli("run", path, "--set", f"simulation.trials={trials}").out.splitlines())) <= 80
    for row in rows_in(Path(f"results/{path.stem}/summary.csv").read_text(encoding="utf-8")):
        if row["total_exact"]:
            assert abs(float(row["total"]) - float(row["total_exact"])) < 5 * float(row["total_std_error"])
    assert Path(f"results/{path.stem}/{path.stem}.png").exists()


def test_long_work_shows_its_progress_and_work_that_cannot_report_gives_a_sign_of_life(monkeypatch):
    class Screen(io.StringIO):
        def wait_for(self, text):
            deadline = time.monotonic() + 60
            while text not in self.getvalue():
                assert time.monotonic() < deadline
                time.sleep(0.01)

    monkeypatch.setattr(output, "QUIET_SECONDS", 0)
    monkeypatch.setattr(output, "_SECONDS_BETWEEN_LINES", 0)
    for on_terminal, shown in ((False, "fitting: 25% done\n"), (True, "fitting  25%|")):
        Screen.isatty = lambda self, answer=on_terminal: answer
        monkeypatch.setattr(sys, "stderr", screen := Screen())
        with output.showing():
            screen.wait_for("Working...")
            with output.reporting("fitting") as progress:
                progress(1, 4)
                screen.wait_for(shown)
        assert screen.getvalue().endswith("\r") == on_terminal  # the bar is wiped


def test_names_with_accents_work_under_an_ascii_locale():
    locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    finish(start("run", write("a.yaml", "name: café"), "--engine", "exact", "--no-plot", env=locale))
    assert Path("results/café/summary.csv").exists()


def test_help_groups_the_commands(cli):
    out = cli("--help").out
    parts = ["For researchers", "  run ", "For firms", "  fit ", "For both", "  tune "]
    assert sorted(parts, key=out.partition("Options:")[2].index) == parts
    assert "...\n" not in out.partition("Options:")[2]


def test_a_percent_sign_that_was_typed_is_not_doubted(cli):
    check = ("check", BASELINE, "--set")
    assert "did you mean 0.55%" in cli(*check, "market.states.low.volatility=0.55", status=2).err
    assert (
        "did you mean"
        not in cli(*check, "market.states.low.volatility=55%", "--set", "market.quoted=per_period").err
    )


@pytest.mark.parametrize("advisor", ["robo_advisor", "adaptive"])
def test_advise_gives_each_warning_once(cli, advisor):
    log = write("log.csv", "client,state,weight\na,low,0.9")
    errors = cli(
        "advise", BASELINE, log, "--state", "low", "--advisor", advisor, "--set", "investor.theta.min=0.5"
    ).err
    assert errors.count("not invertible") == (advisor == "robo_advisor")
