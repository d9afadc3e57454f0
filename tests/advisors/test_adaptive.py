import numpy as np
import pytest

from roboadvise_cli.advisors.assessment import assess
from roboadvise_cli.model.events import whole_histories
from tests.helpers import advisor_of, histories, played, problem_of, random_settings, summary_of


def one_step_rule(problem, state, period, answers):
    """By plain sums: what asking gains on balance, and the posterior worth of each portfolio."""
    choices, offer, law, horizon = (
        problem.choices,
        problem.offer,
        problem.mistakes[state].matrix,
        problem.horizon,
    )
    portfolios = offer.portfolio[state]
    belief = problem.population.prior[state].copy()
    for answer in answers:
        belief *= law[:, portfolios == portfolios[answer]].sum(axis=1)
    belief /= belief.sum()
    worth, own = (
        one.mean[state] - choices.theta[:, None] * one.dispersion[state] for one in (choices, offer)
    )
    now = (belief @ worth).max()
    after = sum(((belief * law[:, portfolios == one].sum(axis=1)) @ worth).max() for one in set(portfolios))
    visits = sum(
        horizon.discount**delay * np.linalg.matrix_power(problem.chain.transitions, delay)[state, state]
        for delay in range(1, horizon.periods - (0 if horizon.infinite else period))
    )
    cost = now - belief @ (law * own).sum(axis=1) + problem.kappa
    return (after - now) * visits - cost, belief @ worth


@pytest.mark.parametrize("seed", range(40))
def test_every_decision_follows_the_one_step_rule(seed):
    in_the_weight = {"investor.mistakes": {"distribution": "weight", "sd": 0.1, "lapse": 0.05}}
    settings = random_settings(seed)
    if seed % 8 == 0 and "weights" in settings["portfolios"]:
        in_the_weight["investor.offered"] = {"step": 0.05}
    advisor = advisor_of("adaptive", in_the_weight if seed % 4 == 0 else {}, settings)
    problem, trials = advisor.problem, played(advisor, 3, seed)
    for states, answers, acts in zip(trials.states, trials.answers, trials.held, strict=True):
        heard = {state: [] for state in problem.states}
        for period, (state, answer, action) in enumerate(zip(states[:25], answers, acts, strict=False)):
            balance, worth = one_step_rule(problem, state, period, heard[state])
            if action < 0:
                assert balance > -1e-10
                heard[state].append(answer)
            else:
                assert worth[action] == pytest.approx(worth.max(), abs=1e-12)
                assert balance < 1e-10 or problem.kappa == 0


def test_it_never_asks_where_no_answer_could_change_the_portfolio():
    market = {"states": {"bear": {"mean": -0.01, "volatility": 0.1}}}
    found = summary_of({"market": market, "investor.kappa": 0, "models": ["adaptive"]}).loc["adaptive"]
    assert found["asks"] == found["regret"] == 0


def test_the_credible_interval_holds_the_true_theta_95_times_in_100():
    problem = problem_of()
    trials = played(advisor_of("investor_only"), 5000, 0, np.zeros(120, dtype=int))
    found = assess(problem, whole_histories(histories(0, trials.answers[:, :3], 0)), 0).columns
    truth = problem.choices.theta[trials.true[:, 0]]
    # On a grid the interval is a little wider than it must be.
    assert 0.95 <= np.mean((found["theta_low"] <= truth) & (truth <= found["theta_high"])) < 0.99


def test_after_answers_that_its_law_rules_out_it_believes_the_theta_that_explains_the_most():
    problem = problem_of({"investor.mistakes.r": 0})
    theta = assess(problem, whole_histories(histories(0, [10, 40, 40], 0)), 0).theta
    assert theta[0] == pytest.approx(problem.choices.theta[40], abs=1e-9)
