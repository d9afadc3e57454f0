"""Play a user's advisor as a policy: compiled into the loop, or called back in plain Python."""

import ctypes
import math
import random
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.own.code import Copy, is_decision, unwrapped
from roboadvise_cli.advisors.own.decisions import ASK, HOLD_NOTHING
from roboadvise_cli.advisors.own.loaded import OF_THE_MARKET
from roboadvise_cli.advisors.own.public_model import PublicModel, UserAdvisor
from roboadvise_cli.advisors.policy import hear, hold, start
from roboadvise_cli.model.events import NO_ANSWER, Event
from roboadvise_cli.model.grids import Rounding, round_to_grid
from roboadvise_cli.model.portfolios import WeightIndex, nearest_column
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.compiler import ready_numba
from roboadvise_cli.support.host import held_warnings
from roboadvise_cli.support.jit import as_int64, compile_inline

ANSWER = np.dtype(
    [("state", "i8"), ("period", "i8"), ("theta", "f8"), ("weight", "f8"), ("unasked", "?")], align=True
)
# The latest call: for whom and when, and what it returned.
_CALL = np.dtype([("client", "i8"), ("state", "i8"), ("period", "i8"), ("result", "f8")])
_START = ctypes.CFUNCTYPE(None, ctypes.c_int64)
_DECIDE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
_MOST_COMPILED = 16
_compiled: dict[str, Any] = {}  # by the code and the types of its arguments


class Watched(NamedTuple):
    """What the advisor may see of the market. The simulation puts its own arrays here."""

    returns: Floats  # (clients, periods)
    belief: Floats  # (states, clients); with no columns while the state is in view
    probabilities: Floats  # (states,): scratch space


@compile_inline
def market_so_far(watched: Watched, client: int, state: int, period: float) -> tuple[Floats, Floats]:
    """Return the earlier returns, and the probability of each state now."""
    for other in range(len(watched.probabilities)):
        if watched.belief.shape[1]:
            watched.probabilities[other] = watched.belief[other, client]
        else:
            watched.probabilities[other] = other == state
    return watched.returns[client, : as_int64(period)], watched.probabilities


class AnswerRecord(NamedTuple):
    """The answers that the advisor has heard, and its latest decision."""

    reading: Floats  # (states, answers)
    weight: Floats
    rounding: Rounding
    reach: tuple[float, float]  # of θ
    by_weight: WeightIndex  # of the columns that follow those of the grid
    watched: Watched
    answers: Any  # (clients, periods) of `ANSWER`
    counts: Ints
    call: Any  # one `_CALL`

    def start(self, client: int, seed: int) -> None:
        self.counts[client] = 0

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        theta = self.call[0].result
        if HOLD_NOTHING - 1.5 < theta <= HOLD_NOTHING:
            return as_int64(nearest_column(self.by_weight, state, min(HOLD_NOTHING - theta, 1.0))), period + 1
        if not self.reach[0] <= theta <= self.reach[1]:
            raise ValueError("it must return ASK, hold(weight) or a θ within Θ")
        return as_int64(round_to_grid(self.rounding, theta)), period + 1

    def hear(self, client: int, event: Event) -> None:
        if event.answer == NO_ANSWER:
            return
        record = self.answers[client, self.counts[client]]
        record.state, record.period, record.unasked = event.state, event.period, not event.asked
        record.theta, record.weight = (
            self.reading[event.state, event.answer],
            self.weight[event.state, event.answer],
        )
        self.counts[client] += 1


def new_answer_record(advisor: UserAdvisor, clients: int) -> AnswerRecord:
    problem = advisor.problem
    grid = advisor.portfolios
    any_weight = problem.feasible.by_weight.weight_index
    states = len(problem.states)
    return AnswerRecord(
        reading=problem.offer.reading,
        weight=problem.offer.risk,
        rounding=grid.rounding,
        reach=problem.population.theta.reach,
        by_weight=any_weight._replace(column=any_weight.column + len(grid.theta)),
        watched=Watched(np.empty((clients, 0)), np.empty((states, 0)), np.empty(states)),
        answers=np.zeros((clients, problem.horizon.periods), ANSWER),
        counts=np.zeros(clients, np.uint32),
        call=np.zeros(1, _CALL),
    )


@compile_inline
def _calling(notes: AnswerRecord, client: int, state: int, period: float) -> Any:
    call = notes.call[0]
    call.client, call.state, call.period = client, state, period
    call.result = ASK  # until it returns
    return call


class CompiledPolicy(NamedTuple):
    notes: AnswerRecord
    function: Any
    model: PublicModel
    arguments: Any
    draws: bool  # if so it serves one client at a time, as there is one generator

    def start(self, client: int, seed: int) -> None:
        start(self.notes, client, seed)
        if self.draws:
            np.random.seed(as_int64(seed))
            random.seed(as_int64(seed) + 1)

    def next_ask(self, client: int, state: int, period: float) -> float:
        call, answers = (
            _calling(self.notes, client, state, period),
            self.notes.answers[client, : self.notes.counts[client]],
        )
        market = market_so_far(self.notes.watched, client, state, period)
        call.result = result = self.function(
            as_int64(state), period, answers, self.model, market, self.arguments
        )
        return period + int(result != ASK)

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return hold(self.notes, client, state, period)

    def hear(self, client: int, event: Event) -> None:
        hear(self.notes, client, event)


class PlainPolicy(NamedTuple):
    """Plays an advisor in plain Python. It serves one client at a time, so the advisor may keep state."""

    notes: AnswerRecord
    begin: Any  # this and the next are an `Interpreter`'s methods, as C functions
    decide: Any

    def start(self, client: int, seed: int) -> None:
        start(self.notes, client, seed)
        self.begin(seed)

    def next_ask(self, client: int, state: int, period: float) -> float:
        call = _calling(self.notes, client, state, period)
        call.result = result = self.decide(state, period, self.notes.counts[client])
        return period + int(result != ASK)

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return hold(self.notes, client, state, period)

    def hear(self, client: int, event: Event) -> None:
        hear(self.notes, client, event)


class Interpreter:
    """Calls an advisor in plain Python. No exception can cross the compiled loop, so it keeps them."""

    def __init__(
        self,
        for_new_client: Callable[[], Callable[..., Any]],
        model: PublicModel,
        notes: AnswerRecord,
        watches: tuple[str, ...],
    ) -> None:
        self._watches = watches
        self._for_new_client, self._model, self._notes = for_new_client, model, notes
        # With the type that a record array wants, so that each view need not make it.
        self._records = notes.answers[0].view(np.dtype((np.record, ANSWER)))
        self._answers = self._records[:0].copy().view(np.recarray)
        self.error: BaseException | None = None
        self.result: Any = None

    def policy(self) -> PlainPolicy:
        decide = _DECIDE(self._decide)
        decide.interpreter = self  # type: ignore[attr-defined]
        return PlainPolicy(self._notes, _START(self._begin), decide)

    def _begin(self, seed: int) -> None:
        try:
            np.random.seed(seed)
            random.seed(seed + 1)
            self._advisor = self._for_new_client()
        except BaseException as error:
            self.error = error

    def _decide(self, state: int, period: int, count: int) -> float:
        if self.error is None:
            try:
                if count != len(self._answers):
                    self._answers = self._records[:count].copy().view(np.recarray)
                market = (
                    market_keywords(self._watches, self._notes, 0, state, period) if self._watches else {}
                )
                self.result = result = self._advisor(state, period, self._answers, self._model, **market)
                if isinstance(result, float):  # the usual case, for which the check is a twentieth of a run
                    return result
                return float(result) if is_decision(result) else math.nan
            except BaseException as error:
                self.error = error
        return math.nan  # which stops the loop


def market_keywords(
    watches: tuple[str, ...], notes: AnswerRecord, client: int, state: int, period: int
) -> dict[str, Floats]:
    market = dict(zip(OF_THE_MARKET, market_so_far(notes.watched, client, state, period), strict=True))
    return {name: market[name].copy() for name in watches}


def constant_arguments(
    advisor: Any, parameters: list[str], options: dict[str, Any]
) -> tuple[tuple[Any, ...], ...]:
    """Return the arguments that go before the usual four; and the options before, between and after those of
    the market.

    Compiled code serves many clients in turn, so an advisor that keeps state in one must fail to compile.
    """

    def constant(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            value = value.view()
            value.flags.writeable = False
        if type(value) is tuple:
            return tuple(map(constant, value))
        return object() if isinstance(value, list | set | dict) else value

    runs: list[list[Any]] = [[]]
    for name in parameters:
        if name in OF_THE_MARKET:
            runs.append([])
        else:
            runs[-1].append(options[name])
    bound = advisor.args if isinstance(advisor, partial) else ()
    return tuple(constant(tuple(run)) for run in [bound, *runs, [], []][:4])


def compiled(
    advisor: Any,
    digest: str,
    watches: tuple[str, ...],
    model: PublicModel,
    arguments: tuple[tuple[Any, ...], ...],
) -> Any:
    """Return a compiled function of (state, period, answers, model, market, arguments); or as text, why there
    is none.
    """
    numba = ready_numba()

    try:
        types = tuple(
            map(numba.typeof, (0, 0, np.zeros(0, ANSWER), model, (np.zeros(0), np.zeros(0)), arguments))
        )
    except ValueError:
        return "one of its arguments is not a number, a text, an array or a tuple of those"
    if (key := f"{digest} {watches} {types}") not in _compiled:
        if len(_compiled) >= _MOST_COMPILED:
            del _compiled[next(iter(_compiled))]
        _compiled[key] = _compile(unwrapped(advisor), watches, types)
    return _compiled[key]


def _compile(function: FunctionType, watches: tuple[str, ...], types: tuple[Any, ...]) -> Any:
    """Return the compiled function.

    It is never cached on disk, since a library that it calls may have changed.
    """
    numba = ready_numba()

    def checked(one: FunctionType) -> Any:
        # numba takes no arguments that are by name only.
        code = one.__code__
        one.__code__ = code.replace(
            co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0
        )
        return numba.njit(boundscheck=True, forceinline=True, _nrt=True)(one)

    decide = Copy(function, checked).function

    # Each gives a tuple with one of the market's arrays, or an empty one.
    pickers = {
        "returns": lambda market: market[:1],
        "probabilities": lambda market: market[1:],
        "": lambda market: (),
    }
    first, second = (numba.njit(forceinline=True)(pickers[name]) for name in (*watches, "", "")[:2])

    def call(state: int, period: int, answers: Any, model: PublicModel, market: Any, arguments: Any) -> float:
        bound, before, between, after = arguments
        usual = bound + (state, period, answers, model)  # noqa: RUF005 (numba cannot unpack into a tuple)
        return float(decide(*(usual + before + first(market) + between + second(market) + after)))

    # Only the advisor may make arrays. Around it, counting references would take most of the time.
    found = numba.njit(forceinline=True, no_cpython_wrapper=True, _nrt=False)(call)
    try:
        with held_warnings():
            found.compile(types)
    except Exception as error:  # numba has many kinds
        return _why_not_compiled(error)
    return found


def _why_not_compiled(error: Exception) -> str:
    """Return the first cause and the first place in numba's report, which runs to pages."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [
        line.strip()
        for line in text.splitlines()
        if line.strip() and not line.startswith(("Failed in", "- Resol"))
    ]
    cause = (lines or [type(error).__name__])[0]
    if cause.startswith("No implementation") and (called := re.search(r">>> (.*)", text)):
        cause = f"it has no {called[1]}"
    place = re.search(r'File "([^"]+)", line (\d+)', text)
    if place is None or Path(place[1]).name == Path(__file__).name:
        return cause[:200]
    return f"{cause[:200]}; {Path(place[1]).name}, line {place[2]}"
