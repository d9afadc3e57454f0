"""Offer the model as a Gymnasium environment. Each episode is one trial of the config's run."""

from typing import Any, NamedTuple, cast

import gymnasium
import numpy as np
from gymnasium import spaces

from roboadvise_cli.advisors.description import Description
from roboadvise_cli.advisors.own.decisions import ASK
from roboadvise_cli.advisors.own.public_model import UserAdvisor
from roboadvise_cli.advisors.registry import serving
from roboadvise_cli.config.schema import Config
from roboadvise_cli.engines.lanes import CONTACTS
from roboadvise_cli.engines.simulation import Simulation, Trials
from roboadvise_cli.model.events import NO_ANSWER, Event
from roboadvise_cli.support import limits
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import InputError, quoted

Observation = dict[str, Any]


class _AgentPolicy(NamedTuple):
    """Does what the agent has just chosen, and keeps what the agent may see."""

    action: Ints  # (1,): ASK, or a column of the advisor's portfolios
    reading: Floats  # (states, answers)
    counts: Floats  # (states,), as are the rest
    totals: Floats
    last: Floats
    asked_in: Floats

    def start(self, client: int, seed: int) -> None:
        pass

    def next_ask(self, client: int, state: int, period: float) -> float:
        return period + int(self.action[0] != ASK)

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return self.action[0], period + 1

    def hear(self, client: int, event: Event) -> None:
        if event.answer == NO_ANSWER:
            return
        self.counts[event.state] += 1
        self.totals[event.state] += self.reading[event.state, event.answer]
        self.last[event.state], self.asked_in[event.state] = (
            self.reading[event.state, event.answer],
            event.period,
        )


class _Agent(UserAdvisor):
    def policy(self, clients: int) -> _AgentPolicy:
        memory = np.zeros((4, len(self.problem.states)))
        return _AgentPolicy(np.zeros(1, np.int64), self.problem.offer.reading, *memory)


class Advising(gymnasium.Env[Observation, Any]):
    """The environment in which an agent advises.

    Action i invests for `theta[i]`, and the action `ask` asks her.

    `model` is what any advisor may know.
    """

    def __init__(self, config: Config) -> None:
        agent = cast(_Agent, serving(Description("agent", "Agent", _Agent), config).build(config))
        self._simulation = Simulation(agent, config.simulation.seed)
        self._next_trial = 0
        self.model = agent.model
        self.theta = agent.portfolios.theta.copy()
        self.ask = len(self.theta)
        states, periods, most = len(agent.problem.states), self.model.periods, self.model.theta[-1] + 1
        self.action_space = spaces.Discrete(self.ask + 1)
        highs = {"answers": periods, "mean_answer": most, "last_answer": most, "age": periods}
        by_state = {name: spaces.Box(0, high, (states,), np.float64) for name, high in highs.items()}
        now = {"state": spaces.Discrete(states), "period": spaces.Box(0, periods, (1,), np.float64)}
        if agent.problem.hidden:
            by_state["probabilities"] = spaces.Box(0, 1, (states,), np.float64)
            now["last_return"] = spaces.Box(-limits.MAGNITUDE, limits.MAGNITUDE, (1,), np.float64)
        self.observation_space = spaces.Dict(now | by_state)
        self._period = periods  # no episode has begun

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin the next trial. A `seed` starts that seed's run, and `options={"trial": n}` picks a trial."""
        following = self._next_trial if seed is None else 0
        trial = _whole((options or {}).get("trial", following), limits.TRIALS, "a trial")
        super().reset(seed=seed)
        if seed is not None:  # ours have 64 bits, and Gymnasium's own have 128
            folded = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
            self._simulation.seed = seed if seed < 2**64 else int(folded)
        self._trial = Trials(self._simulation, trial, 1, paths=True)
        self._trial.play(0, 0)
        self._next_trial, self._period = trial + 1, 0
        return self._observation(), {"trial": trial}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        period = self._period
        if period == self.model.periods:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset")
        action = _whole(action, self.ask, "an action")
        self._memory.action[0] = ASK if action == self.ask else action
        self._trial.play(period, period + 1)
        self._period += 1
        played = self._trial.recorder.paths[period, 0]
        info = {"regret": float(played["regret"]), "event": CONTACTS[played["contact"]]}
        return self._observation(), float(played["reward"]), self._period == self.model.periods, False, info

    @property
    def _memory(self) -> _AgentPolicy:
        assert isinstance(self._trial.policy, _AgentPolicy)
        return self._trial.policy

    def _observation(self) -> Observation:
        memory = self._memory
        inferred = {}
        if (sight := self._trial.sight) is not None and sight.hidden:
            inferred = {
                "probabilities": sight.belief[:, 0].clip(0, 1),
                "last_return": np.array([self._trial.last_return]),
            }
        return inferred | {
            "state": np.int64(self._trial.state),
            "period": np.array([float(self._period)]),
            "answers": memory.counts.copy(),
            "mean_answer": memory.totals / np.maximum(memory.counts, 1),
            "last_answer": memory.last.copy(),
            "age": self._period - memory.asked_in,
        }


def _whole(given: Any, most: int, what: str) -> int:
    """Return the value as a whole number from 0 to `most`.

    Learning libraries often hand over a number as an array of one.
    """
    array = np.asarray(given)
    if array.size != 1 or array.dtype.kind not in "biuf" or not 0 <= array.item() <= most or array.item() % 1:
        raise InputError(f"{what} must be a whole number from 0 to {most:,}, found {quoted(given)}")
    return int(array.item())
