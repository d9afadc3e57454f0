"""A config as the paper writes it."""

import numpy as np
import pytest
import yaml
from scipy import stats

import roboadvise_cli as ra
from roboadvise_cli.config.write import resolved_yaml
from tests.helpers import BASELINE, config_of, problem_of, write

SHORT = """
states:
  calm: {mean: 0.8%, volatility: 3.5%}
  storm: {mean: 0.5%, volatility: 6%}
transitions:
  storm: {storm: 0.8, calm: 0.2}
  calm: {calm: 0.95, storm: 0.05}
κ: 0.07%
r: 2
C: 4
Θ: {min: 2, max: 8, step: 0.1}
sweep: {C: [1, 2, 5]}
"""
LONG = """
market:
  states: {calm: {mean: 0.008, volatility: 0.035}, storm: {mean: 0.005, volatility: 0.06}}
  transitions: [[0.95, 0.05], [0.2, 0.8]]
investor: {kappa: 0.0007, mistakes: {r: 2}, theta: {min: 2, max: 8, step: 0.1}}
advisor: {C: 4}
sweep: {advisor.C: [1, 2, 5]}
"""


def saved(config):
    return yaml.safe_load(resolved_yaml(config))


def test_the_short_form_means_and_saves_the_long_one():
    assert resolved_yaml(config_of(SHORT)) == resolved_yaml(config_of(LONG))


def test_what_init_writes_is_the_defaults():
    assert saved(ra.load_config(BASELINE)) == saved(ra.load_config({}))


@pytest.mark.parametrize(
    ("short", "long", "value"),
    [
        ("κ", "investor.kappa", 0.0002),
        ("investor.κ", "investor.kappa", 0.0002),
        ("T", "simulation.periods", 24),
        ("γ", "simulation.discount", 0.9),
        ("ξ", "advisor.xi", 0.5),
        ("Theta.max", "investor.theta.max", 9),
        ("r", "investor.mistakes.r", 1),
        ("mistakes.bias", "investor.mistakes.bias", 1),
        ("assumed_mistakes.r", "advisor.assumed_mistakes.r", 1),
        ("C.high", "advisor.C.high", 2),
        ("low.mean", "market.states.low.mean", 0.006),
    ],
)
def test_one_rule_holds_wherever_a_key_is_written(short, long, value):
    expected = saved(ra.load_config({}, {long: value}))
    assert expected != saved(ra.load_config({}))
    assert saved(ra.load_config({short: value})) == saved(ra.load_config({}, {short: value})) == expected
    config = ra.load_config({"sweep": {short: [value]}, "uncertain": {short: {"one_of": [value]}}})
    assert list(config.sweep) == list(config.uncertain) == [long]
    assert ra.load_config({"sweep": [{short: value}]}).sweep == {"points": [{long: value}]}
    assert list(ra.load_config({}, {f"sweep.{short}": [value]}).sweep) == [long]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("discount: 0.9", "advisor.discount or simulation.discount"),
        ("κ: 0.01%\ninvestor: {kappa: 0.02%}", "given twice"),
        ("κ: 0.01%\nkappa: 0.02%", "given twice"),
        ("sweep: {C: [1], advisor.C: [2]}", "given twice"),
        ("r: 0.2%", "line 1.*risk_free"),
        ("r: 0.002", "risk_free"),
        ("market: {r: 0.2%}", "risk_free"),
        ("C: [1, 2, 5]", r"sweep: \{C: \[1, 2, 5\]\}"),
        ("theta: {low: 3, medium: 4, high: 5}", "fixed_theta"),
        ("Θ: [2.2, 2.3, ..., 8.3]", r"\{min, max, step\}"),
        ("Θ: [2.2, 8.3]", r"no mistake.*\{min, max, step\}"),
        ("Θ: {min: 2, max: 8, step: 2}\nr: 1", "no mistake.*step of Θ is 2"),
        (
            "states: {a: {mean: 1%, volatility: 3%}, b: {mean: 1%, volatility: 5%}}",
            "market.transitions: is needed",
        ),
        ("transitions: {low: {low: 1}, mid: {mid: 1}}", "no such state"),
        ("transitions: {low: {medium: 1}, medium: {high: 1}, high: {high: 1}}", "market.start: is needed"),
        ("models: [{model: never, C: 2}]", "no effect on never"),
        ("models: [{model: never, κ: 0}]", "only keys of advisor"),
        ("models: [{model: never, label: A}, {model: periodic, label: A}]", "listed twice"),
    ],
)
def test_a_slip_gets_a_message_to_the_point(text, words):
    with pytest.raises(ra.InputError, match=words):
        config_of(text)


def test_all_errors_come_at_once_each_with_its_line():
    with pytest.raises(ra.InputError) as refusal:
        config_of("C: [1, 2]\ndiscount: 1\nkapa: 0\nT: soon\ninvestor: {thetta: 3, change: x}")
    lines = sorted(line.split(": ")[0][-1] for line in str(refusal.value).splitlines())
    assert lines == ["1", "2", "3", "4", "5", "5"]


def test_the_papers_states_keep_their_chain_in_any_order():
    law = {"mean": 0.008, "volatility": 0.04}
    chain = problem_of(base={"states": dict.fromkeys(("medium", "high", "low"), law)}).chain
    assert chain.transitions[0].tolist() == pytest.approx([0.92, 0.04, 0.04])


@pytest.mark.parametrize(
    ("name", "density"),
    [("normal", stats.norm(5, 1.5)), ("log_normal", stats.lognorm(np.log(1.09) ** 0.5, scale=5 / 1.09**0.5))],
)
def test_a_prior_by_its_formula(name, density):
    assert (density.mean(), density.std()) == pytest.approx((5, 1.5))
    population = problem_of({"prior": {"distribution": name, "mean": 5, "sd": 1.5}}).population
    weights = density.pdf(population.theta.values)
    assert population.prior == pytest.approx(np.tile(weights / weights.sum(), (3, 1)))


def test_set_merges_a_mapping_but_replaces_the_states():
    base = {"mistakes": {"bias": 1, "r": 2}, "states": {"a": {"mean": 0.01, "volatility": 0.04}}}
    config = ra.load_config(base, {"mistakes": {"r": 1}, "states": {"b": {"mean": 0.01, "volatility": 0.03}}})
    assert (config.investor.mistakes.bias, config.investor.mistakes.r, config.market.names) == (1, 1, ("b",))


def test_a_set_that_a_sweep_would_undo_is_refused(cli):
    assert "undone" in cli("check", write("c.yaml", "sweep: {C: [1, 2]}"), "--set", "C.high=9", status=2).err
    assert "Sweep" not in cli("check", "c.yaml", "--set", "C=9").out


def test_one_transition_can_vary_and_the_rest_of_its_row_follows():
    swept = ra.run({"sweep": {"transitions.medium.medium": [0.8]}}, engine="exact").summary
    row = {"transitions": [[0.92, 0.08, 0], [0.1, 0.8, 0.1], [0, 0.08, 0.92]]}
    assert swept["regret"].tolist() == pytest.approx(ra.run(row, engine="exact").summary["regret"].tolist())
