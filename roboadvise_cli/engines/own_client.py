"""Call a user's own investor back from the loop, in plain Python."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Advisor
from roboadvise_cli.advisors.own.code import is_decision, raised, returned
from roboadvise_cli.advisors.own.loaded import OwnCode
from roboadvise_cli.advisors.own.public_model import public_model
from roboadvise_cli.config.assumed import as_seen_by
from roboadvise_cli.engines.lanes import Record
from roboadvise_cli.engines.streams import ONE, Bits
from roboadvise_cli.engines.world import World, move
from roboadvise_cli.model.behaviour import NO_WEIGHT
from roboadvise_cli.model.events import NO_ANSWER
from roboadvise_cli.model.grids import Rounding, round_to_grid
from roboadvise_cli.model.portfolios import nearest_column
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.model.spacing import spacing_of
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import as_int64, compile_inline

_MEET = ctypes.CFUNCTYPE(None, ctypes.c_uint64)
_THETA = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64, ctypes.c_double, ctypes.c_double)
_ANSWER = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64)
_FAR_WEIGHT = 2.0
_OFF_THE_OFFER = 0.1
_SELLING_OUT = 1 / 3  # of the least weight on offer


class Now(NamedTuple):
    state: int
    period: int
    held: float  # this and the next are those of the period before
    last_return: float


class OwnClient(NamedTuple):
    """Plays a user's investor, one at a time in the first lane.

    The first three fields are an `InvestorHost`'s methods.
    """

    begin: Any
    theta_in: Any
    answer_in: Any
    may_come_forward: bool  # whether her coming forward counts, as it does not for a benchmark
    rounding: Rounding
    theta: Floats
    best: Floats  # (states, θ values): what her best portfolio is worth
    prior_mean: (
        Floats  # (states,): the average client's weight, which she keeps if she ignores the very first ask
    )

    def meet(self, lanes: Record, lane: Bits) -> None:
        self.begin(lanes.key[lane])

    def advance(self, world: World, lanes: Record, in_state: Any, period: int, live: int) -> None:
        lane = np.uint64(0)
        state = move(world, lanes, in_state, lane, period)
        if period == 0:
            lanes.weight[lane] = self.prior_mean[state]
        true = round_to_grid(
            self.rounding, _checked(self.theta_in(state, period, lanes.weight[lane], lanes.last_return[lane]))
        )
        lanes.true[lane], lanes.theta[lane], lanes.best[lane] = true, self.theta[true], self.best[state, true]
        lanes.unprompted_weight[lane] = _checked(self.answer_in(0))
        lanes.moving[0], lanes.unprompted[0] = (
            ONE,
            self.may_come_forward and lanes.unprompted_weight[lane] != NO_WEIGHT,
        )

    def reply(self, world: World, lanes: Record, lane: Bits, period: int, asked: bool) -> int:
        weight, offer = (
            _checked(self.answer_in(1)) if asked else lanes.unprompted_weight[lane],
            world.investors.weight_index,
        )
        if weight == NO_WEIGHT:
            return NO_ANSWER
        answer = as_int64(nearest_column(offer, lanes.state[lane], weight))
        lanes.previous[lane] = offer.weight[lanes.state[lane], answer]
        return answer


@compile_inline
def _checked(result: float) -> float:
    if math.isnan(result):
        raise ValueError("the investor has failed")
    return result


class InvestorHost:
    """Calls the user's investor.

    No exception can cross the compiled loop, so it keeps the first, and stops the loop with a NaN.
    """

    def __init__(self, advisor: Advisor) -> None:
        assert advisor.client is not None
        self._code, settings = advisor.client
        problem, given = build_problem(settings), settings.advisor
        self._make = partial(
            self._code.reloaded(settings.investor.options),
            public_model(
                build_problem(as_seen_by(settings, "investor")),
                given.C,
                given.every,
                spacing_of(given.min_gap, given.max_gap),
            ),
        )
        self._problem = problem
        self._now = Now(0, 0, math.nan, 0.0)
        self._failure: BaseException | None = None
        self._investor: Any = None
        # Where the config lists what is offered, she cannot be surprised by its ends.
        self._least_offered = (problem.offer.risk.min(axis=1) * (not problem.offer.listed)).tolist()
        choices, prior_mean = problem.choices, problem.population.prior_mean_theta
        self._near = problem.population.theta.reach
        self.client = OwnClient(
            _MEET(self._begin),
            _THETA(self._theta),
            _ANSWER(self._answer),
            not advisor.benchmark,
            choices.rounding,
            choices.theta,
            choices.mean - choices.theta * choices.dispersion,
            np.array(
                [choices.risk[state, choices.best_for(state, prior_mean[state])] for state in problem.states]
            ),
        )

    @property
    def plain_code(self) -> tuple[OwnCode, "partial[Any]"]:
        return self._code, self._make

    @contextmanager
    def playing(self) -> Iterator[None]:
        with self._code.running():
            try:
                yield
            except ValueError:
                failure, self._failure = self._failure, None
                if failure is None:
                    raise
                raise failure from None

    def _begin(self, key: int) -> None:
        self._key = key

    def _theta(self, state: int, period: int, held: float, last_return: float) -> float:
        try:
            if period == 0:
                self._now = Now(state, 0, math.nan, 0.0)
                self._life, self._answers = (np.random.default_rng([self._key, stream]) for stream in (1, 2))
                self._investor = self._make()
            else:
                self._now = Now(state, period, held, last_return)
            theta = self._investor.theta(self._now, self._life)
            if isinstance(theta, float) and self._near[0] <= theta <= self._near[1]:
                return theta
            if not _is_number(theta):
                return self._fail(*returned(theta, type(self._investor).theta, wanted=""))
            if not self._near[0] <= theta <= self._near[1]:
                line = returned(theta, type(self._investor).theta, wanted="")[1]
                return self._fail(self._problem.population.theta.refusal_of(theta), line)
            return float(theta)
        except BaseException as error:
            return self._fail_with(error)

    def _answer(self, asked: int) -> float:
        try:
            weight = self._investor.answer(self._now, asked == 1, self._answers)
            if weight is None:
                return NO_WEIGHT
            if not _is_number(weight):
                return self._fail(*returned(weight, type(self._investor).answer, wanted="None or "))
            if fault := self._fault_in(weight):
                return self._fail(fault, returned(weight, type(self._investor).answer, wanted="")[1])
            return min(max(float(weight), 0.0), 1.0)
        except BaseException as error:
            return self._fail_with(error)

    def _fault_in(self, weight: float) -> str | None:
        if abs(weight) > _FAR_WEIGHT:
            return (
                f"the answer {weight:g} is far outside 0 to 1; "
                "it must be a weight, and not a θ or a percentage"
            )
        least = self._least_offered[self._now.state]
        if max(weight, 0) < min(least - _OFF_THE_OFFER, least * _SELLING_OUT):
            return (
                f"the answer {weight:g} is far below any weight that a θ chooses; "
                "so that she can sell out, set investor.offered, such as {step: 5%}, "
                "with investor.mistakes: {distribution: weight, sd: 10%}"
            )
        return None

    def _fail_with(self, error: BaseException) -> float:
        if not isinstance(error, KeyboardInterrupt):
            return self._fail(*raised(error, self._code.definition))
        self._failure = error
        return math.nan

    def _fail(self, cause: str, line: str) -> float:
        self._failure = self._code.failure(cause, line, self._problem.chain.names, *self._now[:2])
        return math.nan


def _is_number(result: Any) -> bool:
    return not isinstance(result, bool | np.bool_) and np.ndim(result) == 0 and is_decision(result)
