import sys
from pathlib import Path

import pytest

from tests.helpers import rows_in, summary_of, write

ALGORITHM_ONE = """
from roboadvise_cli import ASK

def decide(state, period, answers, model):
    mine = answers["theta"][answers["state"] == state]
    return ASK if len(mine) < model.C[state] else mine.mean()
"""


@pytest.fixture(autouse=True)
def own_modules(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("mine", None)


def test_algorithm_one_written_as_an_own_advisor_gives_the_kernels_numbers(cli):
    write("study/mine.py", ALGORITHM_ONE)
    config = write(
        "study/own.yaml", "models: [robo_advisor, mine:decide]\nsimulation: {trials: 2000, by_period: true}"
    )
    assert "mine:decide" in cli("run", config).out
    built_in, own = rows_in(Path("results/own/summary.csv").read_text())
    for column in ("total", "regret", "regret_std_error", "asks"):
        assert float(own[column]) == pytest.approx(float(built_in[column]), rel=1e-11)
    Path("study/mine.py").unlink()
    sys.modules.pop("mine")
    cli("plot", "--format", "svg")
    assert "mine:decide" in Path("results/own/own.svg").read_text() and "mine" not in sys.modules


def test_the_example_asks_once_a_year():
    assert summary_of({"models": ["roboadvise_cli.examples:ask_once_a_year"]})["asks"].tolist() == [10]


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import nothing_like_this", "cannot be imported"),
        ("def decide(:", "SyntaxError"),
        ("other = 1", "defines no decide"),
        ("def decide(state): return 1", "function of (state, period, answers, model)"),
        ("def decide(s, p, a, m): return open('x')", "cannot be compiled"),
        ("def decide(s, p, a, m): return m.true_theta", "true_theta"),
        ("def decide(s, p, a, m): pass", "return ASK or a number"),
        ("def decide(s, p, a, m): return a[p + 1].theta", "IndexError"),
        ("import math\ndef decide(s, p, a, m): return math.nan if p > 50 else 3.0", "finite"),
        ("def decide(s, p, a, m):\n    m.mean[0, 0] = 9\n    return 3.0", "cannot be compiled"),
    ],
)
def test_a_broken_one_is_named_and_nothing_is_written(cli, code, cause):
    write("mine.py", code)
    message = cli("run", write("own.yaml", "models: [mine:decide]"), status=2).err
    assert "own.yaml, line 1" in message and "mine:decide" in message and cause in message
    assert not Path("results/own").exists()


def test_it_is_told_the_theta_read_from_her_choice_and_not_the_one_she_acted_on():
    write("mine.py", ALGORITHM_ONE)
    shared_choices = {"portfolios.weights": [0.2, 0.4, 0.7], "simulation.trials": 500}
    built_in, own = summary_of(shared_choices | {"models": ["robo_advisor", "mine:decide"]})["regret"]
    assert own == pytest.approx(built_in, rel=1e-11)


def test_it_sees_the_new_settings():
    write(
        "mine.py",
        "def decide(s, p, a, m): return -1 if p < 100*m.shared*m.change*m.scale[s]*m.kinds[1] else 4",
    )
    investor = {"shared": True, "scale": 2, "change": 0.01, "kinds": [{"fraction": 0.75}, {"fraction": 0.25}]}
    settings = {"investor": investor, "advisor.assumed_change": 0.25, "models": ["mine:decide"]}
    assert summary_of(settings)["asks"].tolist() == [13]
