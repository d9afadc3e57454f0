import pytest

import roboadvise_cli as ra
from roboadvise_cli.advisors.registry import BUILT_IN, describe
from roboadvise_cli.config.schema import PAPER_MODELS, Investor
from roboadvise_cli.engines.estimator import estimator_note
from roboadvise_cli.engines.exact import exact_values
from roboadvise_cli.engines.monte_carlo import suits_kernel
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.model.behaviour import Behaviour
from roboadvise_cli.model.parameters import PARAMETERS
from roboadvise_cli.support.errors import NoExactValueError


class Moody(Investor):
    mood: float = 0.0


def config(mood, *models):
    loaded = ra.load_config({"models": list(models or PAPER_MODELS)})
    return loaded.model_copy(update={"investor": Moody(mood=mood)})


def test_the_fast_path_leaves_a_trait_that_it_does_not_know_to_the_loop():
    assert [suits_kernel(config(mood)) for mood in (0, 0.5)] == [True, False]


@pytest.mark.parametrize("model", [name for name, one in BUILT_IN.items() if one.exact and name != "optimal"])
def test_no_exact_value_takes_a_trait_that_it_does_not_know(model):
    assert exact_values(describe(model).build(config(0)))[0] > 0
    with pytest.raises(NoExactValueError, match=r"investor\.mood"):
        exact_values(describe(model).build(config(0.5)))


def test_optimal_and_bounds_refuse_a_trait_that_they_do_not_know():
    with pytest.raises(ra.InputError, match=r"optimal does not apply.*investor\.mood"):
        describe("optimal").build(config(0.5)).check()
    with pytest.raises(ra.InputError, match=r"investor\.mood: the bounds"):
        ra.bounds(config(0.5))


@pytest.mark.parametrize(
    ("model", "solver"), [("calendar", "filter"), ("never", "filter"), ("adaptive", "plan")]
)
def test_the_filter_and_the_plan_refuse_a_trait_that_they_do_not_know(model, solver):
    assert ra.run(config(0, model)).summary["regret"].item() > 0
    with pytest.raises(ra.InputError, match=rf"investor\.mood: the {solver} cannot be used"):
        describe(model).build(config(0.5)).policy(1)


def test_the_conditional_estimator_gives_way_to_the_plain_one():
    simulation = ra.load_config({"simulation": {"estimator": "conditional"}}).simulation
    notes = [estimator_note(config(mood).model_copy(update={"simulation": simulation})) for mood in (0, 0.5)]
    assert notes[0] is None and "investor.mood" in notes[1]


def test_the_fit_refuses_a_trait_that_it_does_not_know():
    with pytest.raises(ra.InputError, match=r"investor\.mood: the fit cannot be used"):
        ra.fit(config(0.5), "no_log_is_read.csv")


def test_the_loop_lets_a_client_with_an_unknown_trait_come_forward():
    clients = [Simulation(describe("periodic").build(config(mood)), 0).client for mood in (0, 0.5)]
    assert [one.may_come_forward for one in clients] == [False, True]


def test_the_benchmarks_keep_a_trait_that_they_do_not_know_and_drop_those_of_contact():
    investor = Moody(
        mood=0.5, shared=True, change=0.1, inertia=0.2, response=0.5, initiative={"otherwise": 0.1}
    )
    problem = describe("investor_only").build(config(0).model_copy(update={"investor": investor})).problem
    assert problem.traits == {"mood", "shared", "change", "inertia"}
    assert problem.behaviour == Behaviour(change=0.1, inertia=0.2)


def test_the_table_has_every_key_of_the_investor():
    assert {one.key.rpartition(".")[2] for one in PARAMETERS} == {
        *Investor.model_fields,
        "discretion",
        "sees",
    }
