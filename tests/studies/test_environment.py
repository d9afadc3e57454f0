import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import roboadvise_cli as ra
from tests.helpers import ROOT, random_people


@pytest.mark.parametrize("config", [{}, ROOT / "configs/examples/three_assets.yaml", random_people(3)])
def test_the_environment_passes_gymnasiums_checks(config):
    check_env(ra.environment(config), skip_render_check=True)


def test_algorithm_one_played_through_it_gets_the_kernels_rewards():
    settings = {"investor": {"change": 0.03}, "simulation": {"trials": 4, "seed": 5, "discount": 0.99}}
    env, rewards = ra.environment(settings), np.zeros((4, 120))
    for trial in range(4):
        seen, _ = env.reset()
        for period in range(120):
            state = seen["state"]
            nearest = np.abs(env.theta - seen["mean_answer"][state] - 1e-9).argmin()
            seen, rewards[trial, period], ended, _, info = env.step(
                env.ask if seen["answers"][state] < 5 else nearest
            )
            assert ended == (period == 119) and set(info) == {"regret", "event"}
    yearly = ra.run(settings).yearly.query("model == 'robo_advisor'")
    assert rewards.reshape(4, 10, 12).sum(axis=2).mean(axis=0) == pytest.approx(
        yearly["mean"].to_numpy(), abs=1e-15
    )


def test_an_agent_that_never_asks_sees_nothing_of_her():
    envs = [ra.environment({"investor": {"fixed_theta": theta}}) for theta in (2.2, 8.3)]
    one, other = ([env.reset()[0], *(env.step(9)[0] for _ in range(120))] for env in envs)
    np.testing.assert_equal(one, other)


def rewards(env, action=9, **reset):
    env.reset(**reset)
    return [env.step(action)[1] for _ in range(5)]


def test_any_seed_that_is_not_negative_works():
    env = ra.environment({})
    found = [
        rewards(env, seed=seed) for seed in (5, 2**100 + 5, 2**100 + 5, ra.environment({}).np_random_seed)
    ]
    assert found[0] != found[1] == found[2] != found[3] and rewards(env)


@pytest.mark.parametrize("trial", [-1, 2.5, "3", 10**30])
def test_a_trial_must_be_a_whole_number(trial):
    env = ra.environment({})
    with pytest.raises(ValueError, match="a trial must be a whole number"):
        env.reset(options={"trial": trial})
    assert env.reset()[1] == {"trial": 0}


def test_an_action_is_one_whole_number_however_it_is_wrapped():
    env = ra.environment({})
    assert all(
        rewards(env, one, seed=0) == rewards(env, 3, seed=0) for one in (np.array([3]), np.int8(3), 3.0)
    )
    for action in (2.7, -1, env.ask + 1, np.array([1, 2]), np.nan, None):
        with pytest.raises(ValueError, match="an action must be a whole number"):
            env.step(action)


def test_gymnasium_can_make_it():
    spec = gymnasium.envs.registration.EnvSpec("Advising-v0", ra.environment, kwargs={"config": {}})
    assert rewards(gymnasium.make(spec, render_mode=None), seed=0) == rewards(ra.environment({}), seed=0)
    with pytest.raises(ra.InputError, match="render_mode"):
        ra.environment({}, render_mode="human")
