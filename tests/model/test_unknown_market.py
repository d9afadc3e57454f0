import gymnasium
import numpy as np
import pytest

import roboadvise_cli as ra
from roboadvise_cli.examples import weigh_the_states
from tests import literal_market
from tests.helpers import BASELINE, ROOT, assert_agrees, summary_of, write

STATES = ("low", "medium", "high")
LOW_PREMIUM = {"states": {s: {"mean": x} for s, x in zip(STATES, (0.0041, 0.006725, 0.00935), strict=True)}}
ROUGH = {"states": {s: {"volatility": x} for s, x in zip(STATES, (0.036, 0.048, 0.06), strict=True)}}
ADVISOR, INVESTOR = "advisor.assumed_market", "investor.assumed_market"
HIDDEN = {"sees": "returns"}
SAMPLES = ROOT / "docs" / "samples"


@pytest.mark.parametrize(
    ("settings", "robo_advisor", "never", "investor_only"),
    [
        ({}, (14.51, 0.01), (23.60, 0.03), (108.31, 0.01)),
        ({ADVISOR: LOW_PREMIUM}, (15.74, 0.01), (38.45, 0.06), (108.31, 0.01)),
        ({ADVISOR: ROUGH}, (15.83, 0.01), (38.98, 0.06), (108.31, 0.01)),
        ({INVESTOR: LOW_PREMIUM}, (24.37, 0.01), (23.60, 0.03), (114.59, 0.01)),
        ({ADVISOR: LOW_PREMIUM, INVESTOR: LOW_PREMIUM}, (28.29, 0.01), (38.45, 0.06), (114.59, 0.01)),
        (HIDDEN, (38.76, 0.06), (24.81, 0.04), (108.31, 0.01)),
        (HIDDEN | {ADVISOR: ROUGH}, (33.31, 0.04), (42.45, 0.06), (108.31, 0.01)),
    ],
)
def test_an_independent_simulation_is_matched(settings, robo_advisor, never, investor_only):
    summary = summary_of(settings | {"models": ["robo_advisor", "never", "investor_only"], "trials": 30_000})
    mean, error = np.array([robo_advisor, never, investor_only]).T
    allowed = 4 * np.hypot(1000 * summary["regret_std_error"], error)
    assert ((summary["regret_bp_per_year"] - mean).abs() < allowed).all()


def market_config(market):
    laws = zip(("calm", "storm"), market.mean, market.volatility, strict=True)
    states = {name: {"mean": mean, "volatility": volatility} for name, mean, volatility in laws}
    return {"states": states, "risk_free": market.safe, "transitions": market.moves.tolist()}


@pytest.mark.parametrize("sees", ["state", "returns"])
def test_another_market_in_which_all_are_wrong_agrees_with_a_literal_simulation(sees):
    moves = np.array([[0.95, 0.05], [0.2, 0.8]])
    true = literal_market.Market(np.array([0.008, 0.005]), np.array([0.04, 0.07]), 0.001, moves)
    advisors = true._replace(volatility=np.array([0.045, 0.06]), moves=np.array([[0.8, 0.2], [0.3, 0.7]]))
    hers = true._replace(mean=np.array([0.007, 0.008]), safe=0.002)
    start = [0.6, 0.4]
    expected = literal_market.regrets(
        true,
        advisors,
        hers,
        start,
        np.linspace(3, 8, 51),
        hidden=sees == "returns",
        reach=10,
        asks=3,
        kappa=5e-4,
        periods=60,
        trials=40_000,
    )
    config = {
        "market": market_config(true) | {"start": start},
        ADVISOR: market_config(advisors),
        INVESTOR: market_config(hers),
        "Θ": {"min": 3, "max": 8, "step": 0.1},
        "models": ["robo_advisor"],
    }
    row = summary_of(config | {"r": 1, "C": 3, "κ": 5e-4, "T": 60, "sees": sees, "trials": 40_000}).iloc[0]
    assert abs(row["regret"] - expected.mean()) < 4 * np.hypot(row["regret_std_error"], expected.std() / 200)


def test_an_assumed_market_that_is_the_true_one_changes_no_number():
    models = {"models": ["robo_advisor", "never", "calendar"], "trials": 500}
    same = {"states": {"low": {"mean": "0.5%"}}, "risk_free": 0.002}
    assert summary_of(models | {ADVISOR: same, INVESTOR: same}).equals(summary_of(models))


@pytest.mark.parametrize("who", [ADVISOR, INVESTOR])
@pytest.mark.parametrize(
    ("base", "assumed"),
    [
        (BASELINE, LOW_PREMIUM),
        (ROOT / "configs/examples/three_assets.yaml", {"states": {"calm": {"mean": [0.006, 0.003, 0.003]}}}),
    ],
)
def test_a_wrong_market_in_view_keeps_its_exact_values(who, base, assumed):
    models = {"models": ["robo_advisor", "never", "periodic", "investor_only"], "trials": 4000}
    summary = summary_of(models | {who: assumed}, base)
    assert_agrees(summary, "regret", "regret_std_error", "regret_exact")
    assert summary["regret_exact"].sum() > summary_of(models, base)["regret_exact"].sum()


@pytest.mark.parametrize("settings", [HIDDEN, {INVESTOR: LOW_PREMIUM}, {ADVISOR: ROUGH}])
def test_informed_advisors_bear_answers_that_they_rule_out_and_both_estimators_agree(settings):
    config = settings | {"models": ["calendar", "adaptive", "optimal"], "T": 36, "trials": 8000}
    plain, conditional = (summary_of(config | {"estimator": name}) for name in ("plain", "conditional"))
    assert ((plain["regret"] - conditional["regret"]).abs() < 4 * plain["regret_std_error"]).all()


def test_a_hidden_state_costs_a_catalogue_more_and_its_benchmarks_nothing():
    base, trials = ROOT / "configs/examples/semideviation.yaml", {"trials": 1000}
    seen, hidden = summary_of(trials, base)["regret"], summary_of(trials | HIDDEN, base)["regret"]
    assert hidden["robo_advisor"] > 2 * seen["robo_advisor"]
    assert hidden["omniscient"] == 0
    assert hidden["investor_only"] == pytest.approx(seen["investor_only"], rel=0.01)


def test_an_assumed_number_is_swept_made_uncertain_and_set_for_one_entry():
    key = f"{ADVISOR}.states.medium.mean"
    never = {"models": ["never"], "trials": 100}
    right, wrong = ra.run(never | {"sweep": {key: [0.00875, 0.005]}}).summary["regret_exact"]
    assert right < wrong
    misled = {"model": "never", "label": "Misled", "assumed_market": {"states": {"medium": {"mean": 0.005}}}}
    both = summary_of(never | {"models": ["never", misled]})["regret_exact"]
    assert both.to_dict() == pytest.approx({"never": right, "Misled": wrong})
    study = ra.sensitivity(never | {"uncertain": {key: {"uniform": [0.005, 0.00875]}}}, draws=16)
    drawn = study.facts["models"]["never"]
    assert 1000 * right < drawn["regret_bp_per_year"] < 1000 * wrong and drawn["low"] < drawn["high"] - 5


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({ADVISOR: {"states": {"lwo": {"mean": 0.004}}}}, "assumed_market.states.lwo.*low"),
        ({INVESTOR: {"states": {"low": {"volatility": -1}}}}, "investor.assumed_market.states.low"),
        ({ADVISOR: {"transitions": [[1, 0], [0, 1]]}}, "advisor.assumed_market.transitions"),
        ({ADVISOR: {"states": {"low": {"mean": 0.41}}}}, "assumed_market.states.low.mean"),
    ],
)
def test_a_bad_assumed_market_is_refused_under_its_own_key(settings, words):
    with pytest.raises(ra.InputError, match=words):
        ra.run(settings)


@pytest.mark.parametrize("command", ["fit", "advise", "validate", "forecast"])
@pytest.mark.parametrize("key", ["advisor.sees=returns", f"{ADVISOR}.risk_free=0", f"{INVESTOR}.risk_free=0"])
def test_commands_on_a_real_log_refuse_the_keys(cli, command, key):
    config = write("firm.yaml", (ROOT / "configs/examples/firm.yaml").read_text())
    log = SAMPLES / "made_up_events.csv"

    accounts = ("--accounts", SAMPLES / "made_up_accounts.csv", "--cost", 25) if command == "forecast" else ()
    outcome = cli(command, config, log, *accounts, "--set", key, status=2)
    assert ".".join(key.partition("=")[0].split(".")[:2]) in outcome.err


def filtered(returns):
    """Hamilton's filter on the baseline, written out."""
    mean, volatility = np.array([0.005, 0.00875, 0.0125]), np.array([0.03, 0.04, 0.05])
    belief = np.array([0.25, 0.5, 0.25])
    for seen in returns:
        belief = belief * np.exp(-(((seen - mean) / volatility) ** 2) / 2) / volatility
        belief = belief / belief.sum() @ [[0.92, 0.08, 0], [0.04, 0.92, 0.04], [0, 0.08, 0.92]]
    return belief


def test_an_own_advisor_and_an_own_investor_see_the_same_returns_and_the_filter_of_them(capsys):
    class Advisor:
        def __call__(self, state, period, answers, model, probabilities, returns):
            assert len(returns) == period
            assert probabilities == pytest.approx(filtered(returns))
            assert state == probabilities.argmax()
            print("advisor", returns[-1] if period else 0.0)
            return ra.hold(0.3)

    class Investor:
        def __init__(self, model):
            pass

        def theta(self, now, random):
            print("investor", now.last_return if now.period else 0.0)
            return 4.0

        def answer(self, now, asked, random):
            return 0.4 if asked else None

    periods = ra.trace(HIDDEN | {"models": [Advisor], "investor.own": Investor, "T": 30}).periods
    seen = [line.split() for line in capsys.readouterr().out.splitlines()][-60:]
    advisors, hers = ([float(x) for name, x in seen if name == who] for who in ("advisor", "investor"))
    assert advisors == hers and np.std(hers) > 0.02
    assert periods["state_taken"].tolist() == [STATES[filtered(hers[1 : t + 1]).argmax()] for t in range(30)]
    assert periods["weight"].to_numpy() == pytest.approx(0.3)


def test_compiled_code_sees_the_returns_of_the_true_states_and_holds_any_weight():
    def follow(state, period, answers, model, returns, gain=2.0):
        return ra.hold(0.5 + gain * returns[-1] if period else 0.5)

    config = {"models": [follow], "T": 1200, "transitions": np.full((3, 3), 1 / 3).tolist()}
    periods = ra.trace(config).periods
    returns = ((periods["weight"] - 0.5) / 2).shift(-1).groupby(periods["state"])
    assert returns.std()[list(STATES)].to_numpy() == pytest.approx([0.03, 0.04, 0.05], rel=0.12)


def test_a_weight_that_cannot_be_held_is_refused():
    def borrow(state, period, answers, model):
        return ra.hold(60.0)

    with pytest.raises(ra.InputError, match="weight from 0 to 1"):
        ra.run({"models": [borrow]})


def test_weighing_the_states_beats_never_asking_where_algorithm_one_does_not():
    regret = summary_of(HIDDEN | {"models": [weigh_the_states, "never", "robo_advisor"], "trials": 40_000})
    weighing, never, robo_advisor = regret["regret_bp_per_year"]
    assert weighing < 23 < never < robo_advisor


def test_the_environment_hides_the_state_too():
    environment = ra.environment(HIDDEN)
    observation, _ = environment.reset(seed=3)
    returns = []
    for _ in range(40):
        assert observation["probabilities"] == pytest.approx(filtered(returns))
        assert observation["state"] == observation["probabilities"].argmax()
        observation, *_ = environment.step(1)
        returns.append(observation["last_return"][0])
    assert isinstance(environment, gymnasium.Env) and environment.observation_space.contains(observation)
