"""The model as a Gymnasium environment. Each episode is one trial of the config's run."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from roboadvise_cli import ASK
from roboadvise_cli.advisors.own.public_model import public_model
from roboadvise_cli.config.schema import Config
from roboadvise_cli.engines import replay
from roboadvise_cli.engines.world import build_world
from roboadvise_cli.model.problem import build_problem

Observation = dict[str, Any]


class Advising(gymnasium.Env[Observation, Any]):
    """Action i invests for `theta[i]`, and the action `ask` asks her.

    `model` is what any advisor may know.
    """

    def __init__(self, config: Config) -> None:
        self._problem = problem = build_problem(config)
        self._world = build_world(problem)
        self._seed = config.simulation.seed
        self._next_trial = 0
        self.model = public_model(problem)
        self.theta = problem.advisor_choices.theta.copy()
        self.ask = len(self.theta)
        states = len(problem.states)
        periods = problem.horizon.periods
        most = problem.choices.theta[-1] + 1
        self.action_space = spaces.Discrete(self.ask + 1)
        highs = {"answers": periods, "mean_answer": most, "last_answer": most, "age": periods}
        by_state = {name: spaces.Box(0, high, (states,), np.float64) for name, high in highs.items()}
        now = {"state": spaces.Discrete(states), "period": spaces.Box(0, periods, (1,), np.float64)}
        self.observation_space = spaces.Dict(now | by_state)
        self._period = periods  # no episode has begun

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """The next trial. A `seed` starts that seed's run from trial 0, and `options={"trial": n}` picks
        one.
        """
        super().reset(seed=seed)
        if seed is not None:
            self._seed, self._next_trial = seed, 0
        trial = int((options or {}).get("trial", self._next_trial))
        self._trial = replay.draw_trials(self._world, self._seed, trial, 1)
        self._next_trial = trial + 1
        self._counts, self._totals, self._last, self._asked_in = np.zeros((4, len(self._problem.states)))
        self._period = 0
        return self._observation(), {"trial": trial}

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        periods, period = self._problem.horizon.periods, self._period
        if period == periods:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset")
        if not 0 <= action <= self.ask:
            raise ValueError(f"an action must be from 0 to {self.ask}, found {action}")
        now = slice(period, period + 1)
        moment = replay.Trials(
            self._trial.true[:, now],
            self._trial.states[:, now],
            self._trial.answers[:, now],
            self._trial.seeds,
        )
        world = self._world._replace(weights=self._world.weights[now])
        actions = np.array([[ASK if action == self.ask else action]])
        reward = replay.each_period(world, self._problem.advisor_choices, moment, actions).reward.item()
        if action == self.ask:
            state = moment.states.item()
            self._last[state] = self._problem.choices.reading[state, moment.answers.item()]
            self._asked_in[state] = period
            self._counts[state] += 1
            self._totals[state] += self._last[state]
        self._period += 1
        return self._observation(), reward, self._period == periods, False, {}

    def _observation(self) -> Observation:
        return {
            "state": np.int64(self._trial.states[0, min(self._period, self._problem.horizon.periods - 1)]),
            "period": np.array([float(self._period)]),
            "answers": self._counts.copy(),
            "mean_answer": self._totals / np.maximum(self._counts, 1),
            "last_answer": self._last.copy(),
            "age": self._period - self._asked_in,
        }
