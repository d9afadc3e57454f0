import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from roboadvise_cli import ASK, InputError, InputWarning, load_config, run
from tests.helpers import rows_in, summary_of, write

ALGORITHM_ONE = """
from roboadvise_cli import ASK

def decide(state, period, answers, model):
    mine = answers["theta"][answers["state"] == state]
    return ASK if len(mine) < model.C[state] else mine.mean()
"""
HELPER = """import numba
@numba.njit
def far(values, period):
    return values[0 if period < 30 else 10**12]
def decide(s, p, a, m): return far(m.theta, p)
"""
LEVEL = 4.0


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
    outcome = cli("run", config)
    assert "  Decide " in outcome.out and "plain Python" not in outcome.err  # it makes arrays, and compiles
    built_in, own = rows_in(Path("results/own/summary.csv").read_text())
    for column in ("total", "regret", "regret_std_error", "asks"):
        assert float(own[column]) == pytest.approx(float(built_in[column]), rel=1e-11)
    Path("study/mine.py").unlink()
    sys.modules.pop("mine")
    cli("plot", "--format", "svg")
    assert ">Decide<" in Path("results/own/own.svg").read_text() and "mine" not in sys.modules


def test_the_example_asks_once_a_year():
    assert summary_of({"models": ["roboadvise_cli.examples:ask_once_a_year"]})["asks"].tolist() == [10]


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import nothing_like_this", "cannot be imported"),
        ("def decide(:", "SyntaxError"),
        ("other = 1", "defines no decide"),
        ("def decide(state): return 1", "function of (state, period, answers, model)"),
        ("def decide(s, p, a, m): return open('x')", "FileNotFoundError"),
        ("def decide(s, p, a, m): return m.true_theta", "true_theta"),
        ("def decide(s, p, a, m): pass", "must return ASK"),
        ("def decide(s, p, a, m): return a[p + 1].theta", "IndexError"),
        (HELPER, "mine.py, line 4, in state"),
        (HELPER, "and period 30: IndexError"),
        ("def decide(s, p, a, m, level): return level", "set advisor.options.level"),
        (
            "import math\ndef decide(s, p, a, m): return math.nan if p > 50 else 3.0",
            "mine.py, line 2, in state",
        ),
        ("def decide(s, p, a, m):\n    m.mean[0, 0] = 9\n    return 3.0", "read-only"),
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


def regret_of(*models, **overrides):
    return summary_of({"models": list(models), "simulation.trials": 300, **overrides})["regret"].tolist()


@pytest.mark.slow
def test_a_function_may_be_passed_and_two_of_one_name_stay_apart():
    def holding(theta):
        return lambda state, period, answers, model: theta

    low, high = regret_of(holding(3.0), holding(5.0))
    assert low > high == regret_of(holding(5.0))[0]


def test_options_are_passed_by_name_and_swept():
    def decide(state, period, answers, model, *, times, theta=4.0):
        for _ in range(times):  # only a whole number can count
            theta += 0
        return ASK if period < times else theta

    sweep = {"models": [decide], "sweep": {"advisor.options.times": [1, 3]}}
    assert summary_of(base=sweep)["asks"].tolist() == [1, 3]
    with pytest.raises(InputError, match="none of your advisors takes it; did you mean theta"):
        summary_of({"advisor.options.thetta": 5}, sweep)


@pytest.mark.slow
def test_new_code_and_new_globals_are_what_runs(monkeypatch):
    def decide(state, period, answers, model):
        return LEVEL

    expected = regret_of(decide)
    monkeypatch.setitem(globals(), "LEVEL", 6.0)
    expected += regret_of(decide)
    found = []
    write("mine.py", "import mine_too\ndef decide(s, p, a, m): return mine_too.level()")
    for level in (4.0, 6.0):  # within one second, and of one size
        write("mine_too.py", f"def level(): return {level}")
        found += regret_of("mine:decide")
    sys.modules.pop("mine_too")
    assert found == expected and found[0] != found[1]


@pytest.mark.slow
def test_two_configs_each_get_the_advisor_beside_them():
    for folder, asks in (("a", 1), ("b", 2)):
        write(f"{folder}/mine.py", f"def decide(s, p, a, m): return -1 if p < {asks} else 4")
        assert run(write(f"{folder}/own.yaml", "models: [mine:decide]")).summary["asks"][0] == asks


@pytest.mark.slow
@pytest.mark.parametrize("plain", [False, True])
def test_its_random_numbers_repeat_with_the_seed(plain):
    def coin(state, period, answers, model):
        return ASK if np.random.random() < 0.1 else 5.0

    def plain_coin(state, period, answers, model):
        return coin(state, period, answers, model) + 0 * len({"a": 1, 2: "b"})

    config = load_config(
        {
            "models": [plain_coin if plain else coin],
            "simulation": {"trials": 300 if plain else 5000, "periods": 130},
        }
    )
    before = np.random.get_state()[1].tolist()
    one, other = (run(config, threads=threads).summary for threads in (1, 3))
    assert one.equals(other) and one["asks"][0] == pytest.approx(13, abs=0.8)
    assert np.random.get_state()[1].tolist() == before


def test_what_numba_cannot_compile_runs_in_plain_python_and_says_why():
    def decide(state, period, answers, model):
        mine = [answer.theta for answer in answers if answer.state == state]
        return ASK if len(mine) < 5 else np.mean(mine) + 0 * np.std(mine, ddof=1)

    with pytest.warns(InputWarning, match=r"cannot be compiled by numba \(.*test_own.py, line \d+\).*slower"):
        own, built_in = regret_of(decide, "robo_advisor")
    assert own == pytest.approx(built_in, rel=1e-11)


def test_a_weight_in_place_of_theta_is_refused(cli):
    write("mine.py", "def decide(s, p, a, m): return 0.6")
    assert "outside Θ" in cli("run", write("own.yaml", "models: [mine:decide]"), status=2).err


class AskFirst:
    def __init__(self, times=5):
        self.times, self.asked = times, [0, 0, 0]

    def __call__(self, state, period, answers, model):
        if self.asked[state] < self.times:
            self.asked[state] += 1
            return ASK
        return answers.theta[answers.state == state].mean()


def ask_first(times, state, period, answers, model, shift=1.0):
    here = answers.theta[answers.state == state]
    return ASK if len(here) < times else here.mean() + shift


def test_a_class_gets_an_instance_for_each_investor_and_a_partial_its_arguments():
    models = (AskFirst, partial(ask_first, 2, shift=0.0), "robo_advisor")
    *own, built_in = regret_of(*models, **{"advisor.options.times": 2, "advisor.C": 2})
    assert own == pytest.approx([built_in] * 2, rel=1e-11)


def test_one_that_keeps_state_in_a_global_is_played_trial_by_trial():
    code = """
left = {}
def decide(state, period, answers, model):
    if period == 0:
        left.update({0: 5, 1: 5, 2: 5})
    left[state] -= 1
    return -1 if left[state] >= 0 else answers.theta[answers.state == state].mean()
"""
    write("mine.py", code)
    own, built_in = regret_of(
        "mine:decide", "robo_advisor", **{"simulation.trials": 2500, "simulation.periods": 110}
    )
    assert own == pytest.approx(built_in, rel=1e-11)


def test_it_is_told_of_the_offer_and_the_inertia_and_hears_only_what_it_asked_for():
    heard = []

    def decide(state, period, answers, model):
        heard.append(
            (period, answers.period.tolist(), set(answers.weight), model.offered.tolist(), model.inertia)
        )
        return ASK if period in (1, 3) else 4.0

    investor = {"offered": [0.8, 0.3], "inertia": 0.25, "mistakes": {"distribution": "weight", "sd": 0.1}}
    regret_of(decide, investor=investor, **{"simulation.periods": 5})
    assert len(heard) > 1000
    for period, asked, weights, offered, inertia in heard:
        assert asked == [one for one in (1, 3) if one < period]
        assert weights <= {0.3, 0.8} and (offered, inertia) == ([0.3, 0.8], 0.25)
