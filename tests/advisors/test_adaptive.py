import numpy as np
import pytest

from roboadvise_cli.advisors.assessment import assess
from roboadvise_cli.model.events import whole_histories
from tests.helpers import advisor_of, histories, played, problem_of, random_settings, summary_of


def posterior_worth(problem, state, answers):
    """By plain sums: the worth of each portfolio, given these answers."""
    choices, law, portfolios = problem.choices, problem.mistakes[state].matrix, problem.offer.portfolio[state]
    belief = problem.population.prior[state].copy()
    for answer in answers:
        belief *= law[:, portfolios == portfolios[answer]].sum(axis=1)
    return belief / belief.sum() @ (choices.mean[state] - choices.theta[:, None] * choices.dispersion[state])


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.accepting("no-effect")
def test_it_always_holds_what_is_best_under_the_posterior(seed):
    in_the_weight = {"investor.mistakes": {"distribution": "weight", "sd": 0.1, "lapse": 0.05}}
    settings = random_settings(seed)
    if seed % 8 == 0 and "weights" in settings["portfolios"]:
        in_the_weight["investor.offered"] = {"step": 0.05}
    advisor = advisor_of("adaptive", in_the_weight if seed % 4 == 0 else {}, settings)
    problem, trials = advisor.problem, played(advisor, 3, seed)
    for states, answers, acts in zip(trials.states, trials.answers, trials.held, strict=True):
        heard = {state: [] for state in problem.states}
        for state, answer, action in zip(states[:25], answers, acts, strict=False):
            if action < 0:
                heard[state].append(answer)
            else:
                worth = posterior_worth(problem, state, heard[state])
                assert worth[action] == pytest.approx(worth.max(), abs=1e-12)


@pytest.mark.parametrize("kappa", ["0.01%", "0.08%", "0.3%"])
def test_for_the_papers_investor_it_loses_within_a_hundredth_of_the_optimum(kappa):
    summary = summary_of(
        {"investor.kappa": kappa, "models": ["adaptive", "optimal"], "simulation.trials": 40_000}
    )
    assert summary.loc["adaptive", "regret"] == pytest.approx(
        summary.loc["optimal", "regret_exact"], rel=0.01
    )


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
