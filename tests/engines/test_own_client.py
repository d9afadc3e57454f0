"""A user's own investor, and users' code starting again."""

import math
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roboadvise_cli as ra
from roboadvise_cli.examples import ReturnChaser
from tests.helpers import ROOT, contents, summary_of, write

ONE_STATE = {"states": {"only": {"mean": 0.012, "volatility": 0.05}}}  # her best weight is 2 / θ
pytestmark = pytest.mark.filterwarnings("ignore:.*exact columns")


class Scripted:
    def __init__(self, model, later):
        self.later = later

    def theta(self, now, random):
        return 4.01 if now.period < 2 else self.later

    def answer(self, now, asked, random):
        if not asked:
            return 0.251 if now.period == 3 else None
        return (
            None
            if now.period == 2
            else 0.4 + 0.1 * (now.held != now.held) + now.last_return * (now.period == 0)
        )


def test_a_client_worked_out_by_hand():
    settings = {
        "market": ONE_STATE,
        "investor": {"own": Scripted, "options": {"later": 8}, "theta": [4, 5, 8], "kappa": 0.001},
        "advisor": {"every": 2},
        "simulation": {"periods": 6},
        "models": ["periodic", "omniscient", "investor_only", "never"],
    }
    rows = dict(list(ra.trace(settings).periods.groupby("model")))
    assert rows["periodic"]["event"].tolist() == ["answered", "", "ignored", "unasked", "", "answered"]
    assert rows["periodic"]["weight"].tolist() == [0.5, 0.5, 0.5, 0.25, 0.25, 0.4]
    # She loses θ σ² (w − w*)², and κ for each ask.
    assert rows["periodic"]["regret"].tolist() == pytest.approx([0.001, 0, 0.00225, 0, 0, 0.00145], abs=1e-12)
    assert rows["omniscient"]["weight"].tolist() == [0.5, 0.5, 0.25, 0.25, 0.25, 0.25]
    assert rows["investor_only"]["asked"].all() and (rows["omniscient"]["event"] == "").all()
    assert rows["never"]["event"].tolist() == ["", "", "", "unasked", "", ""]


class Copycat:
    def __init__(self, model):
        self.model, self.answered = model, False

    def theta(self, now, random):
        self.changed = now.period > 0 and random.random() < self.model.change
        if self.changed or not now.period:
            self.true = random.integers(len(self.model.theta))
        return self.model.theta[self.true]

    def answer(self, now, asked, random):
        speaks = self.model.initiative
        forward = (1 - (1 - speaks.otherwise) * (1 - speaks.after_change * self.changed)) * (now.period > 0)
        if random.random() >= ((self.model.response if self.answered else 1) if asked else forward):
            return None
        self.answered = True
        acted = np.searchsorted(
            self.model.mistakes[now.state, self.true].cumsum(), random.random() * 0.999999
        )
        return self.model.weight[now.state, acted]


def test_a_class_that_copies_the_built_in_investor_gives_her_regrets():
    investor = {
        "shared": True,
        "change": 0.04,
        "response": 0.6,
        "initiative": {"after_change": 0.5, "otherwise": 0.02},
    }
    settings = {"investor": investor, "advisor": {"every": 6, "C": 2}, "simulation": {"periods": 24}}
    settings["models"] = ["never", "robo_advisor", "periodic", "calendar", "adaptive"]
    built_in, own = (
        summary_of(base=settings),
        summary_of({"investor.own": Copycat, "simulation.trials": 2000}, settings),
    )
    assert (
        abs(own["regret"] - built_in["regret"])
        < 4 * np.hypot(own["regret_std_error"], built_in["regret_std_error"])
    ).all()
    assert (
        own["asks"].tolist() == pytest.approx(built_in["asks"].tolist(), rel=0.06)
        and own["regret_exact"].isna().all()
    )


class Echo:
    """Her θ shows the return that she saw, and asks use up random numbers."""

    def __init__(self, model):
        self.weights = model.weight

    def theta(self, now, random):
        return 5 + 10 * now.last_return + 0.001 * random.random()

    def answer(self, now, asked, random):
        return self.weights[now.state, random.integers(10)] if asked else None


ECHO = {
    "investor": {"own": Echo, "theta": {"min": 2.5, "max": 7.5, "step": 0.01}},
    "models": ["periodic", "adaptive", "never"],
}


def test_her_life_is_the_same_under_every_advisor_and_returns_follow_the_state_before():
    laws = {"calm": {"returns": [0.01, 0.02]}, "storm": {"mean": -0.1, "volatility": 0.02}}
    market = {"states": laws, "transitions": [[0.5, 0.5], [0.5, 0.5]]}
    rows = ra.trace(ECHO | {"market": market, "simulation": {"periods": 600}}).periods
    lives = rows.pivot(index="period", columns="model", values="theta")
    seen, before = (lives["never"].to_numpy() - 5) / 10, rows["state"].to_numpy()[:599]
    assert (
        (lives.nunique(axis=1) == 1).all()
        and seen[0] == 0
        and set(seen[1:][before == "calm"].round(3)) == {0.01, 0.02}
    )
    assert [seen[1:][before == "storm"].mean(), seen[1:][before == "storm"].std()] == pytest.approx(
        [-0.1, 0.02], abs=0.004
    )


def test_a_backtest_shows_her_the_real_returns():
    returns = pd.Series(
        [0.05, -0.04, 0.02] * 4, pd.period_range("2020-01", periods=12, freq="M"), name="return"
    )
    months = ra.backtest(
        ECHO | {"market": ONE_STATE, "models": ["omniscient"], "simulation": {"trials": 3}}, returns
    ).months
    assert months["weight"].tolist() == pytest.approx(
        (2 / (5 + 10 * returns.shift(fill_value=0))).tolist(), abs=1e-3
    )


@pytest.mark.slow
def test_compare_tune_optimal_and_the_environment_all_meet_her():
    settings = {"investor": {"own": ReturnChaser}, "simulation": {"trials": 20, "periods": 12}}
    settings["models"] = ["periodic", "optimal", "adaptive"]
    regrets = summary_of(base=settings)["regret"]
    assert ra.compare(settings).rows.set_index("model")["regret"].to_dict() == pytest.approx(
        regrets.to_dict()
    )
    assert ra.tune(settings).facts["periodic"]["config"]["regret"] == pytest.approx(regrets["periodic"])
    env, rows = ra.environment(settings), ra.trace(settings | {"models": ["investor_only"]}).periods
    env.reset()
    assert [env.step(env.ask)[4]["regret"] for _ in range(12)] == rows["regret"].tolist()


BROKEN = """
class Client:
    def __init__(self, model, fault):
        self.fault = fault

    def theta(self, now, random):
        return {1: None, 2: "4", 3: 400}.get(self.fault, 4) if now.period == 5 else 4

    def answer(self, now, asked, random):
        if self.fault == 4 and now.period == 7:
            return 1 / 0
        return {5: True, 6: float("nan"), 7: 60}.get(self.fault) if asked else None
"""


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (
            "fault: 1",
            2,
            "client.py, line 6, in state 0 (only) and period 5: it returned None, and must return a number",
        ),
        ("fault: 2", 2, "it returned '4'"),
        ("fault: 3", 2, "outside Θ"),
        (
            "fault: 4",
            2,
            (
                "investor.own: the investor client:Client failed at client.py, line 11, "
                "in state 0 (only) and period 7: ZeroDiv"
            ),
        ),
        ("fault: 5", 2, "it returned True, and must return None or a number"),
        ("fault: 6", 2, "it returned nan"),
        ("fault: 7", 2, "far outside 0 to 1"),
        ("", 2, "needs the option fault; set investor.options.fault"),
        (
            "fault: 0, fualt: 1",
            2,
            "investor.options.fualt: none of your investors takes it; did you mean fault?",
        ),
    ],
)
def test_what_goes_wrong_is_named_with_its_place(cli, options, status, words):
    write("client.py", BROKEN)
    text = (
        f"market: {ONE_STATE}\nmodels: periodic\nsimulation: {{trials: 2}}\ninvestor: "
        f"{{own: client:Client, options: {{{options}}}}}"
    )
    assert words in cli("run", write("own.yaml", text), "--no-plot", status=status).err


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ("Client", "expected package.module:Class"),
        (math.sin, "must be a class"),
        ("absent:Client", "cannot be imported"),
    ],
)
def test_what_is_no_investor_is_refused(own, words):
    with pytest.raises(ra.InputError, match=f"investor.own: .*{words}"):
        ra.run({"investor": {"own": own}})


def test_results_repeat_to_the_byte_on_any_threads_and_a_report_runs_none_of_her(cli):
    flags = "--no-plot", "--set", "simulation={trials: 30, periods: 24}", "--set", "sweep.advisor.every=[2]"
    for threads in (1, 2):
        cli("run", ROOT / "configs/return_chaser.yaml", *flags, "--threads", threads, "--out", threads)
    assert contents("1/return_chaser", "*.csv") == contents("2/return_chaser", "*.csv")


CROWD = """
from pathlib import Path

START = 5.0


class Crowd:
    seen = []

    def __init__(self):
        self.mean = sum(Crowd.seen) / len(Crowd.seen) if Crowd.seen else START

    def __call__(self, state, period, answers, model):
        if period == 1:
            Crowd.seen.append(answers["theta"][0])
            with Path("met.txt").open("a") as file:
                file.write(".")
        return self.mean if period else -1
"""


def test_an_advisor_that_learns_the_crowd_starts_afresh_at_each_point_and_meets_each_client_once():
    write("learner.py", CROWD)
    settings = {"models": ["learner:Crowd"], "simulation": {"trials": 40, "periods": 3, "cohort": 20}}
    alone = [summary_of({"investor.fixed_theta": theta}, settings)["regret"].item() for theta in (3, 8)]
    sweep = settings | {"sweep": {"investor.fixed_theta": [3, 8]}}
    assert summary_of(base=sweep)["regret"].tolist() == alone and len(Path("met.txt").read_text()) == 160
    assert sorted(ra.compare(sweep).rows["regret"]) == pytest.approx(sorted(alone))
    sys.modules["learner"].START = 3.0  # what she sets in her own process still counts
    assert summary_of(base=sweep)["regret"].iloc[0] < alone[0]


def test_an_object_that_learns_needs_cohorts_and_then_starts_afresh_too():
    exec(CROWD, names := {"__name__": __name__})
    config = {"models": [names["Crowd"]], "trials": 6}
    assert ra.run(config | {"cohort": 3}).summary.equals(ra.run(config | {"cohort": 3}).summary)
    with pytest.raises(ra.InputError, match="cohort"):
        ra.run(config)
