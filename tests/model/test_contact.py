"""Clients who ignore asks and who come forward, and a firm that may not overrule them."""

import itertools

import numpy as np
import pytest
from scipy.stats import betabinom

import roboadvise_cli as ra
from roboadvise_cli.model.events import NO_ANSWER, events_of
from tests.helpers import BASELINE, advisor_of, belief_after, played, problem_of, random_contact, summary_of

CHANGING = {"shared": True, "change": 0.01}
SPEAKS = {"initiative": {"after_change": 0.6, "otherwise": 0.005}}
EVERYTHING = (
    CHANGING
    | SPEAKS
    | {
        "inertia": 0.4,
        "offered": {"min": 0, "max": 1, "step": 0.1},
        "mistakes": {"distribution": "weight", "sd": 0.1, "lapse": 0.05},
        "response": 0.6,
        "response_sd": 0.25,
    }
)
ADVISORS = [
    "never",
    "robo_advisor",
    "periodic",
    "calendar",
    "adaptive",
    "roboadvise_cli.examples:ask_once_a_year",
]


# The regrets of never, periodic and calendar, each with its standard error, from an independent simulation.
@pytest.mark.parametrize(
    ("investor", "advisor", "asks", "regrets"),
    [
        (CHANGING | {"response": 0.5}, {}, 10, [(23701, 127), (29079, 150), (18296, 60)]),
        (CHANGING | {"response": 0.5, "response_sd": 0.4}, {}, 10, [(23628, 126), (33686, 241), (19691, 75)]),
        (CHANGING | SPEAKS, {"every": 24}, 4.73, [(18151, 109), (18897, 95), (10982, 43)]),
        (EVERYTHING, {"every": 24}, 4.73, [(18784, 113), (23163, 182), (15479, 84)]),
        (EVERYTHING, {"every": 24, "discretion": "safer"}, 4.73, [(21298, 122), (26076, 176), (21042, 105)]),
        (EVERYTHING, {"every": 24, "discretion": "none"}, 4.73, [(24258, 170), (27719, 189), (27719, 189)]),
    ],
)
def test_regrets_agree_with_an_independent_simulation(investor, advisor, asks, regrets):
    settings = {"investor": investor, "advisor": advisor, "models": ["never", "periodic", "calendar"]}
    found, (mean, error) = summary_of({"simulation.trials": 20_000}, settings), np.transpose(regrets) / 1e6
    assert (abs(found["regret"] - mean) < 4 * np.hypot(found["regret_std_error"], error)).all()
    assert found["asks"].tolist() == pytest.approx([0, asks, asks], abs=0.02)


def test_the_belief_matches_listing_every_history_of_changes_and_silences():
    change, after_change, otherwise, inertia = 0.2, 0.7, 0.1, 0.4
    investor = {"theta": [3, 4, 6], "prior": [1, 2, 3], "shared": True, "change": change, "inertia": inertia}
    investor |= {"mistakes": {"distribution": "weight", "sd": 0.15}, "response": 0.5}
    problem = problem_of(
        {"investor": investor | {"initiative": {"after_change": after_change, "otherwise": otherwise}}}
    )
    law, prior = problem.mistakes[0].matrix, np.array([1, 2, 3]) / 6
    events = {
        0: (True, 2),
        1: (True, NO_ANSWER),
        3: (False, 2),
        4: (True, 2),
    }  # period: asked, and her answer
    expected = np.zeros(3)
    for path, changes in itertools.product(
        itertools.product(range(3), repeat=6), itertools.product((False, True), repeat=5)
    ):
        chance = prior[path[0]] * law[path[0], 2]
        for period, changed in enumerate(changes, start=1):
            chance *= (
                change * prior[path[period]] if changed else (1 - change) * (path[period] == path[period - 1])
            )
            silent = (1 - otherwise) * (1 - after_change * changed)
            asked, answer = events.get(period, (True, NO_ANSWER))
            chance *= silent if asked else (1 - silent) * law[path[period], answer]
            chance *= (
                inertia + (1 - inertia) * law[path[period], answer] if asked and answer != NO_ANSWER else 1
            )
        expected[path[-1]] += chance
    asked, answers = np.array(list(events.values())).T
    log = events_of(0 * asked, 1, 0 * asked, np.array(list(events)) - 5.0, asked > 0, answers)
    found = belief_after(problem, log)
    assert found[0] == pytest.approx(expected / expected.sum(), abs=1e-10)


def test_her_replies_follow_the_beta_binomial_law():
    advisor = advisor_of("periodic", {"investor": {"response": 0.4, "response_sd": 0.3}})
    trials = played(advisor, 4000)
    replies = (trials.asked & (trials.answered)).sum(axis=1) - 1
    strength = 0.4 * 0.6 / 0.3**2 - 1
    law = betabinom.pmf(range(10), 9, 0.4 * strength, 0.6 * strength)
    assert trials.answered[:, 0].all()
    assert (abs(np.bincount(replies) / 4000 - law) < 4 * np.sqrt(law / 4000)).all()


@pytest.mark.parametrize("discretion", ["full", "safer", "none"])
def test_each_period_of_a_trace_keeps_the_rules(discretion):
    investor = EVERYTHING | {"change": 0.03}
    settings = {"investor": investor, "advisor": {"every": 7, "discretion": discretion}, "models": ADVISORS}
    settings["market"] = {"states": {"only": {"mean": 0.007, "volatility": 0.04}}}
    seen, above = set(), 0
    for trial in range(6):
        for model, rows in ra.trace(settings, trial=trial).periods.groupby("model"):
            answered, ignored = rows["event"].isin(["answered", "unasked"]), rows["event"] == "ignored"
            assert (rows["asked"] == rows["event"].isin(["answered", "ignored"])).all()
            assert (rows["answer"].notna() == answered).all() and rows["event"].iloc[0] != "unasked"
            assert (rows["weight"][ignored] == rows["weight"].shift()[ignored]).all()
            excess = (rows["weight"] - rows["weight"].where(answered).ffill()).dropna()
            assert discretion == "full" or (excess <= 0).all()
            assert discretion != "none" or (excess == 0).all()
            gaps = rows["period"][rows["event"] != ""].diff().dropna()
            if model in ("periodic", "calendar"):
                assert (gaps[rows["asked"]] == 7).all() and gaps.max() == 7
            if model == "robo_advisor":
                assert (
                    rows["asked"]
                    == (answered.cumsum().shift(fill_value=0) < 5) & (rows["event"] != "unasked")
                ).all()
            seen, above = seen | set(rows["event"]), above + (excess > 0).sum()
    assert seen == {"", "answered", "ignored", "unasked"} and (above > 0) == (discretion == "full")


def test_the_yardsticks_are_not_affected_and_the_rest_say_why_they_are_simulated():
    settings = {"investor": CHANGING, "simulation": {"trials": 300}}
    changes = {"investor.response": 0.5, "investor.initiative.otherwise": 0.1, "advisor.discretion": "none"}
    with pytest.warns(ra.InputWarning, match="exact columns of robo_advisor are left empty: she may ignore"):
        found = summary_of(changes, settings)
    yardsticks = ["omniscient", "investor_only"], ["total", "total_exact", "asks"]
    assert found.loc[yardsticks].to_numpy() == pytest.approx(
        summary_of(base=settings).loc[yardsticks].to_numpy()
    )


def test_points_that_differ_in_discretion_alone_share_no_work():
    sweep = {"sweep": {"advisor.discretion": ["full", "safer", "none"]}, "simulation.trials": 200}
    assert summary_of(sweep | {"models": ["robo_advisor", "adaptive"]})["regret"].nunique() == 6


def listener(state, period, answers, model):
    heard = answers["unasked"].sum()
    return -1 if period == 0 else 2.2 + model.response + model.initiative.otherwise * min(heard, 9)


def test_an_own_advisor_sees_the_settings_and_which_answers_were_unasked():
    investor = CHANGING | {"response": 0.8, "initiative": {"otherwise": 0.1}}
    rows = ra.trace({"investor": investor, "models": [listener]}).periods
    choices, quiet = problem_of().choices, rows["event"] == ""
    columns = 8 + (rows["event"] == "unasked").cumsum().clip(upper=9)
    states = rows["state"].map({"low": 0, "medium": 1, "high": 2})
    assert columns.max() > 12 and (rows["weight"] == choices.risk[states, columns])[quiet].all()


def test_the_environment_plays_the_same_client():
    settings = {"investor": EVERYTHING, "models": ["periodic"], "advisor": {"every": 1}}
    env, rows = ra.environment(settings), ra.trace(settings, trial=2).periods
    env.reset(options={"trial": 2})
    seen, rewards, _, _, infos = zip(*(env.step(env.ask) for _ in range(120)), strict=True)
    assert [info["event"] for info in infos] == rows["event"].tolist() and "ignored" in set(rows["event"])
    assert list(rewards) == rows["reward"].tolist() and seen[-1]["answers"].sum() == rows["answer"].count()


def test_adaptive_asks_less_of_one_who_has_ignored_it():
    trials = played(
        advisor_of("adaptive", {"investor": CHANGING | {"response": 0.5, "response_sd": 0.4}}), 1000
    )
    second = (np.cumsum(trials.asked, axis=1) == 2) & trials.asked
    asks, replied = trials.asked.sum(axis=1), (second & trials.answered).any(axis=1)
    assert asks[second.any(axis=1) & ~replied].mean() < 0.7 * asks[replied].mean()


def test_adaptive_stops_asking_one_whom_it_knows_to_be_noisy():
    kinds = [{"fraction": 0.7, "mistakes": {"sd": 0.05}}, {"fraction": 0.3, "mistakes": {"sd": 0.5}}]
    investor = {
        "shared": True,
        "change": 0.003,
        "mistakes": {"distribution": "weight", "sd": 0.05},
        "kinds": kinds,
    }
    settings = {"investor": investor, "advisor": {"every": 30}, "models": ["calendar", "adaptive"]}
    assert ra.compare(settings, against="calendar").rows["verdict"].tolist() == ["reference", "better"]


@pytest.mark.parametrize("seed", range(14, 28))
def test_adaptive_is_within_three_percent_of_never_and_of_the_best_calendar_or_below(seed):
    settings = random_contact(seed)
    own = summary_of({"models": ["never", "adaptive"], "simulation.trials": 4000}, settings)["regret"]
    sweep = {"models": ["calendar"], "simulation.trials": 4000, "sweep": {"advisor.every": [3, 12, 30, 120]}}
    assert own["adaptive"] < 1.03 * min(own["never"], summary_of(sweep, settings)["regret"].min())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["investor.response=60"], "investor.response: a chance or a share must be at most 1"),
        (["investor.response_sd=0.1"], "investor.response_sd: must be 0 while investor.response is 100%"),
        (
            ["investor.response=0.5", "investor.response_sd=0.5"],
            "investor.response_sd: chances that average 0.5",
        ),
        (["investor.initiative.otherwise=1%"], "investor.initiative.otherwise: needs one θ"),
        (["investor.initiative.after_change=-1"], "investor.initiative.after_change: must be at least 0"),
        (["investor.initiative=0.5"], "investor.initiative: expected entries"),
        (["advisor.discretion=safe"], "advisor.discretion: found 'safe'; did you mean safer?"),
        (["advisor.discretion=none", "models=optimal"], "optimal does not apply here: advisor.discretion"),
    ],
)
def test_a_bad_value_is_refused_by_its_key(cli, settings, message):
    assert message in cli("check", BASELINE, *(f"--set={one}" for one in settings), status=2).err


@pytest.mark.parametrize(
    "investor",
    [{"response": 0}, {"change": 1, "initiative": {"after_change": 1}}, {"initiative": {"otherwise": 1}}],
)
def test_the_ends_of_each_range_give_numbers(investor):
    settings = {"investor": CHANGING | investor, "models": ADVISORS[:5], "simulation": {"trials": 50}}
    assert summary_of(base=settings)["regret"].between(0, 0.5).all()
