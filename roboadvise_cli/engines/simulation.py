"""Set up the period loop for one advisor, and read what it recorded."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Advisor, clients_at_once
from roboadvise_cli.advisors.omniscient import KnownTheta, Omniscient
from roboadvise_cli.advisors.own.playing import CompiledPolicy
from roboadvise_cli.advisors.own.state import fingerprint, on_copies
from roboadvise_cli.advisors.policy import Policy
from roboadvise_cli.engines import loop
from roboadvise_cli.engines.client import BuiltIn, Client
from roboadvise_cli.engines.estimator import new_conditional
from roboadvise_cli.engines.lanes import ANSWERED, ASKED, LANES, new_lanes
from roboadvise_cli.engines.layout import vector_length
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.own_client import InvestorHost
from roboadvise_cli.engines.recording import PERIOD, Recorder
from roboadvise_cli.engines.sight import build_sight
from roboadvise_cli.engines.world import build_world
from roboadvise_cli.model.actions import all_columns, build_actions, held_in_truth
from roboadvise_cli.model.events import NO_ANSWER, Events, events_of
from roboadvise_cli.model.parameters import Solver
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.host import GLOBAL_STATE
from roboadvise_cli.support.jit import uncached

_REPLAYED = 50  # trials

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
        cohort: int | None = None,
    ) -> None:
        """Set up the loop.

        With `path`, every trial follows those states; and those `returns` are the ones that are seen. A
        `misinformed` advisor makes the decisions, while the world is still that of `advisor`.
        """
        self.advisor, self.seed, self.by_period = advisor, seed, by_period
        self.decider = (misinformed or advisor).in_its_market
        self.conditional = conditional and not isinstance(advisor, Omniscient)  # which acts on her true θ
        self.world = build_world(advisor.problem, path)
        self.advised = held_in_truth(advisor.problem, self.decider.holdable)
        self.actions = build_actions(advisor.problem, self.advised, advisor.spacing.min_gap)
        self.host = None if advisor.client is None else InvestorHost(advisor)
        watched = self.host is not None or self.decider.watches_market
        self.sight = None
        if watched or advisor.problem.view is not None:
            columns = self.decider.holdable.risk.shape[1]
            self.sight = build_sight(advisor.problem, self.decider.problem, columns, watched, returns)
        self._plain_code = self.decider.plain_code + ([self.host.plain_code] if self.host else [])
        self._cohort = cohort
        may_come_forward = not advisor.problem.suits(Solver.SILENCE)
        self.client: Client = self.host.client if self.host else BuiltIn(may_come_forward)
        self.sequential = bool(self._plain_code)
        self.decider.policy(1)  # a plan is made here, once, and not by each thread

    def play(self, first: int, count: int, paths: bool = False) -> Played:
        """Play so many trials from a first one. If there are cohorts and a user's Python, they are one
        cohort.
        """
        if not self._plain_code:
            return self._play(first, count, paths)
        with GLOBAL_STATE:
            if self._cohort:
                with self._on_copies():
                    return self._play(first, count, paths)
            before = [fingerprint(called) for _, called in self._plain_code]
            played = self._play(first, count, paths)
            for (code, called), earlier in zip(self._plain_code, before, strict=True):
                if fingerprint(called) != earlier and self._has_learnt(first, played.regrets):
                    text = (
                        "carries what it has learnt from one client to the next, "
                        "so its trials are not independent"
                    )
                    raise code.error(
                        f"{text}; set simulation.cohort to the number of clients that it serves in turn"
                    )
        return played

    @contextmanager
    def _on_copies(self) -> Iterator[None]:
        with ExitStack() as stack:
            for _, called in self._plain_code:
                stack.enter_context(on_copies(called))
            yield

    def _has_learnt(self, first: int, regrets: Floats) -> bool:
        """Return whether the first trials would now go otherwise. Code that only caches or counts has not."""
        with self._on_copies():
            again = self._play(first, min(len(regrets), _REPLAYED), paths=False).regrets
        return not np.array_equal(again, regrets[: len(again)])

    def _play(self, first: int, count: int, paths: bool) -> Played:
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

    def taken(self, paths: Any) -> Ints:
        """Return the state that the advisor took each of these periods to be in."""
        return np.asarray(paths["taken" if self.advisor.problem.hidden else "state"], np.int64)

    def readings(self, paths: Any) -> Floats:
        """Return the θ that the advisor read from her answer in each of these periods, or NaN."""
        answered = paths["contact"] & ANSWERED > 0
        answer = np.where(answered, paths["column"], 0)
        taken = self.taken(paths)
        heard = answer if self.sight is None else self.sight.heard[paths["state"], taken, answer]
        return np.where(answered, self.decider.problem.offer.reading[taken, heard], np.nan)

    def asked(self, paths: Any) -> Flags:
        return np.asarray(paths["contact"] & ASKED > 0)

    def held(self, paths: Any, quantity: str) -> Floats:
        """Return the `risk` or the `holdings` of the portfolio held in each of these periods."""
        return np.asarray(
            all_columns(self.advisor.problem, self.advised, quantity)[paths["state"], paths["column"]]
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
        self.sight = None
        if simulation.sight is None:
            self.policy: Policy = simulation.decider.policy(concurrent_clients)
        else:
            periods_kept = horizon.periods if simulation.decider.watches_market else 0
            self.sight = simulation.sight.for_batch(concurrent_clients, periods_kept)
            self.policy = simulation.decider.watching(
                concurrent_clients, self.sight.history, self.sight.belief
            )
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
        """Return the state that the advisor takes the first trial's next period to be in."""
        return int(self._lanes[0]["taken" if self._simulation.advisor.problem.hidden else "state"][0, 0])

    @property
    def last_return(self) -> float:
        return float(self._lanes[0]["last_return"][0, 0])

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
                self.sight,
                self._estimator,
                self.recorder,
                *self._lanes,
                batch,
            )
