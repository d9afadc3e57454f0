"""Set up the period loop for one advisor, and read what it recorded."""

from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Advisor, clients_at_once
from roboadvise_cli.advisors.omniscient import KnownTheta, Omniscient
from roboadvise_cli.advisors.own.playing import CompiledPolicy
from roboadvise_cli.advisors.policy import Policy
from roboadvise_cli.engines import loop
from roboadvise_cli.engines.client import BuiltIn, Client
from roboadvise_cli.engines.estimator import new_conditional
from roboadvise_cli.engines.lanes import ANSWERED, ASKED, LANES, new_lanes
from roboadvise_cli.engines.layout import vector_length
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.own_client import InvestorHost
from roboadvise_cli.engines.recording import PERIOD, Recorder
from roboadvise_cli.engines.world import build_world
from roboadvise_cli.model.actions import all_columns, build_actions
from roboadvise_cli.model.events import NO_ANSWER, Events, events_of
from roboadvise_cli.model.parameters import Solver
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.jit import uncached

_play_users_code = uncached(loop.play)


class Played(NamedTuple):
    moments: Moments
    regrets: Floats  # (trials,): each one's total
    paths: Any  # (trials, periods) of `recording.PERIOD`, if they were asked for


class Simulation:
    """Plays one advisor on one seed. Any thread may play any of its trials."""

    def __init__(
        self,
        advisor: Advisor,
        seed: int,
        by_period: bool = False,
        path: Ints | None = None,
        returns: Floats | None = None,
        conditional: bool = False,
        misinformed: Advisor | None = None,
    ) -> None:
        """Set up the loop.

        With `path`, every trial follows those states; and a user's own investor sees those `returns`. A
        `misinformed` advisor makes the decisions, while the world is still that of `advisor`.
        """
        self.advisor, self.seed, self.by_period = advisor, seed, by_period
        self.decider = misinformed or advisor
        self.conditional = conditional and not isinstance(advisor, Omniscient)  # which acts on her true θ
        self.world = build_world(advisor.problem, path)
        self.actions = build_actions(advisor.problem, advisor.portfolios, advisor.spacing.min_gap)
        self.host = None if advisor.client is None else InvestorHost(advisor, returns)
        may_come_forward = not advisor.problem.suits(Solver.SILENCE)
        self.client: Client = self.host.client if self.host else BuiltIn(may_come_forward)
        self.sequential = self.decider.in_plain_python or self.host is not None
        self.decider.policy(1)  # a plan is made here, once, and not by each thread

    def play(self, first: int, count: int, paths: bool = False) -> Played:
        """Play so many trials from a first one, from start to end."""
        periods = self.advisor.problem.horizon.periods
        trials = Trials(self, first, count, paths)
        trials.play(0, periods)
        return Played(
            Moments(count, trials.recorder.moments[None]), trials.recorder.regrets, trials.recorder.paths.T
        )

    def events(self, paths: Any) -> Events:
        """Return the contacts in these (trials, periods) paths."""
        trial, period = np.nonzero(paths["contact"])
        found = paths[trial, period]
        answer = np.where(found["contact"] & ANSWERED, found["column"].astype(np.int64), NO_ANSWER)
        state = found["state"].astype(np.int64)
        return events_of(trial, len(paths), state, period.astype(float), self.asked(found), answer)

    def asked(self, paths: Any) -> Flags:
        return np.asarray(paths["contact"] & ASKED > 0)

    def held(self, paths: Any, quantity: str) -> Floats:
        """Return the `risk` or the `holdings` of the portfolio held in each of these periods."""
        return np.asarray(
            all_columns(self.advisor.problem, self.advisor.portfolios, quantity)[
                paths["state"], paths["column"]
            ]
        )


class Trials:
    """A batch under way. If it is a single trial, it can be played a few periods at a time."""

    def __init__(self, simulation: Simulation, first: int, count: int, paths: bool) -> None:
        advisor, horizon = simulation.advisor, simulation.advisor.problem.horizon
        concurrent_clients = (
            1 if simulation.host else min(simulation.decider.concurrent_clients, LANES, count)
        )
        if simulation.conditional:
            concurrent_clients = min(concurrent_clients, clients_at_once(advisor.problem.population.size))
        self._simulation, self._trials = (
            simulation,
            (np.uint64(simulation.seed), first, count, concurrent_clients),
        )
        self._lanes = new_lanes(len(advisor.problem.states))
        self.policy: Policy = simulation.decider.policy(concurrent_clients)
        if isinstance(self.policy, KnownTheta):
            self.policy = KnownTheta(self._lanes[0]["true"][0])
        self._estimator = (
            new_conditional(
                advisor.problem, self.policy if simulation.decider is advisor else None, concurrent_clients
            )
            if simulation.conditional
            else None
        )
        self.recorder = Recorder(
            horizon.weights,
            horizon.periods_per_year,
            simulation.by_period,
            np.zeros((vector_length(horizon, simulation.by_period), 2)),
            np.empty(count),
            np.empty((horizon.periods * paths, count), PERIOD),
        )

    @property
    def state(self) -> int:
        """Return the first trial's state in the period that is to be played next."""
        return int(self._lanes[0]["state"][0, 0])

    def play(self, from_period: int, to_period: int) -> None:
        simulation, batch = self._simulation, loop.Batch(*self._trials, from_period, to_period)
        play = _play_users_code if isinstance(self.policy, CompiledPolicy) else loop.play
        with (
            simulation.decider.playing(self.policy),
            simulation.host.playing() if simulation.host else nullcontext(),
        ):
            play(
                simulation.world,
                simulation.client,
                self.policy,
                simulation.actions,
                self._estimator,
                self.recorder,
                *self._lanes,
                batch,
            )
