"""Plan when to ask, by backward induction.

The state is her belief, which is the posterior after her last answer, mixed with the prior as that answer
ages. A *node* of `belief_grid` stands for the posterior, and a *point* of `latest_answer` adds the answer
itself. `loss` is the regret still to come, in a market state at a point and an age. `onward` is the loss of
the next period, discounted and averaged over the market's moves:

    holding          = hold_loss + onward(point, age + 1)
    after_fresh      = Σ leads_to(point′) · onward(point′, 1)
    answered         = own_loss + cost + (1 − ρ) · after_fresh + ρ · retry
    asking           = p_answer · answered + (1 − p_answer) · (hold_loss + retry)
    saving           = (holding − asking) / p_answer
    if_unprompted    = own_loss + after_fresh             from the belief that her coming forward leaves
    loss             = (1 − p_unprompted) · min(holding, asking) + p_unprompted · if_unprompted

So an answer is priced against asking later instead, and allows for the answers that will follow it.
`hold_loss` is one period's regret from the best portfolio that the firm's discretion allows, and `own_loss`
that from her own answer. ρ is her inertia. `cost` is that of an answer: κ over her probability of replying.

With no `min_gap`, a request that she ignores is sent again at once. Then `p_answer` is 1, and `retry` is
onward(point, age + 1). With a `min_gap`, no answer younger than that may be asked for again. `p_answer` is
then the average probability of a reply, and `retry` comes from a second layer of losses, in which the firm
may not ask. It leaves that layer with a constant probability, which gives the wait its right mean.
"""

import itertools
from collections.abc import Callable, Container, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from roboadvise_cli.advisors.adaptive.belief_grid import BeliefGrid, build_grid
from roboadvise_cli.advisors.adaptive.latest_answer import Points, answer_weights, build_points
from roboadvise_cli.advisors.adaptive.successors import Successors, expected_after, successors_of
from roboadvise_cli.model.actions import build_actions, latest_answer_binds
from roboadvise_cli.model.answers import by_portfolio
from roboadvise_cli.model.behaviour import (
    NO_WEIGHT,
    Behaviour,
    may_ignore,
    p_inertia,
    p_unprompted,
    survival_over,
    survival_until_unprompted,
    with_inertia,
)
from roboadvise_cli.model.belief import mix_with_prior
from roboadvise_cli.model.chain import occupancy
from roboadvise_cli.model.expected import best_utility
from roboadvise_cli.model.grids import nearest
from roboadvise_cli.model.parameters import Solver
from roboadvise_cli.model.portfolios import nearest_column
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.spacing import Spacing
from roboadvise_cli.support.arrays import Flags, Floats, Ints, aligned_zeros
from roboadvise_cli.support.jit import as_int64, as_uint32, compile_cached, compile_inline
from roboadvise_cli.support.vectors import WIDTH, lesser, packed, rows_like

_FURTHEST = 1200  # periods planned ahead; more than these are planned for as these
_MOST_ANSWERS = 64  # neighbouring portfolios are merged down to this many
_AGE_GROWTH = 1.2
_WORTHWHILE = 1e-13
NOT_DUE = 2**16 - 1
LEAST_P_REPLY = 1e-9  # so that an answer has a finite cost

Solution = TypeVar("Solution")


class Step(NamedTuple):
    """One period of the plan, at each of some costs. The next step overwrites it."""

    saving: Floats  # (states, points, ages, costs)
    due: Ints  # (states, points, costs): ask once her answer is this old, unless it is `NOT_DUE`


class _Answer(NamedTuple):
    """What an answer does in one state."""

    own_loss: Floats  # (points, ages): of holding it for the period
    leads_to: Successors  # from each node and age


class _StateTables(NamedTuple):
    first_point: Ints  # (nodes + 1,)
    hold_loss: Floats  # (points, ages)
    asked: _Answer
    p_inertia: Floats  # (nodes,): the chance of an answer from inertia, which changes neither point nor age
    may_ignore: Flags  # (nodes,): whether a request may go unanswered
    has_answer: Flags  # (nodes,): whether the belief rests on an answer, so that its age means something
    response: float
    after_unprompted: _Answer
    unprompted: float


class _Timing(NamedTuple):
    """How the firm's spacing of contacts limits the plan."""

    ages: Ints
    strides: Floats  # the share of the way to the next age that one period covers
    youngest: int  # the place of the first age at which the firm may ask
    must_ask_last: bool
    p_reply: float
    release: float  # the chance in each period that the wait after a fruitless ask ends


class _Group(NamedTuple):
    """States that share a profile, and so have one plan."""

    grid: BeliefGrid
    points: Points
    tables: dict[int, _StateTables]  # by state
    moves: Floats  # discounted


class Planner:
    """The plan's tables, which do not depend on the cost of an answer."""

    def __init__(self, problem: Problem, spacing: Spacing) -> None:
        problem.require(Solver.PLAN)
        behaviour, group = problem.behaviour, problem.population.group
        self.steps = min(problem.horizon.periods, _FURTHEST)
        # Where an ask in any state informs all, the plan can allow for the asks that max_gap forces.
        forced = None if group.any() else spacing.max_gap
        min_gap = min(spacing.min_gap, self.steps)
        oldest = min(self.steps, forced or self.steps) if behaviour.change or forced else min_gap
        ages = _ages(min_gap, oldest)
        self.ages, self.answer_weights = np.array(ages), answer_weights(problem)
        p_answer = max(behaviour.response, LEAST_P_REPLY) if min_gap > 1 else 1.0
        self._timing = _Timing(
            self.ages,
            np.r_[1 / np.diff(ages), 0],
            ages.index(min_gap),
            forced == oldest,
            p_answer,
            1 / max(min_gap - 1, 1),
        )
        self._layers = 2 if min_gap > 1 and (p_answer < 1 or behaviour.inertia) else 1
        self.groups = [
            _group(problem.costless, np.flatnonzero(group == one).tolist(), ages) for one in np.unique(group)
        ]
        self.shape = len(group), max(len(one.points.node) for one in self.groups), len(ages)

    @property
    def inputs(self) -> tuple[Any, ...]:
        """Return all that `backwards` depends on, apart from the cost."""
        return (
            self.steps,
            self.shape,
            self._layers,
            self._timing,
            [(one.tables, one.moves) for one in self.groups],
        )

    def backwards(self, costs: Floats, with_saving: Container[int]) -> Iterator[Step]:
        """Yield the plan's step with 0, 1, ... periods left after the present one.

        It is made for up to `WIDTH` costs of an answer in one pass. A step's `saving` is filled in only if
        its number of periods left is in `with_saving`.
        """
        count, width = len(costs), 1 if len(costs) == 1 else WIDTH
        costs = np.pad(costs, (0, width - count), "edge")
        saving = np.full((*self.shape, width), -costs - _WORTHWHILE)
        due = np.full((*self.shape[:2], width), NOT_DUE, np.uint16)
        losses = [
            aligned_zeros((len(one.moves), self._layers, len(one.points.node), len(self.ages), width))
            for one in self.groups
        ]
        scratch, given = aligned_zeros((3, len(self.ages), width)), tuple(costs.tolist())
        after_answer = aligned_zeros((self.shape[1], width))
        for left in range(self.steps):
            for group, loss in zip(self.groups, losses, strict=True):
                if group.moves.size > 1 or group.moves[0, 0] != 1:
                    loss[:] = (group.moves @ loss.reshape(len(loss), -1)).reshape(loss.shape)
                for index, (state, tables) in enumerate(group.tables.items()):
                    here = Step(saving[state] if left in with_saving else scratch[2:], due[state])
                    after_answer[: loss.shape[2]] = loss[index, 0, :, 0]
                    _decide(tables, given, self._timing, after_answer, loss[index], scratch, here)
                for index in range(len(group.tables), len(loss)):
                    _age(loss[index], self._timing.strides)
            yield Step(saving[..., :count], due[..., :count])


def at_each_cost(solve: Callable[[Floats], Iterable[Solution]], costs: Floats) -> Iterator[Solution]:
    """Yield the solution at each cost in turn, from a function that solves for several in one pass.

    Two passes run at a time, so the caller may stop early.
    """
    passes = [costs[first : first + WIDTH] for first in range(0, len(costs), WIDTH)]
    with ThreadPoolExecutor(2) as pool:
        for first in range(0, len(passes), 2):
            yield from itertools.chain.from_iterable(pool.map(solve, passes[first : first + 2]))


def _group(problem: Problem, states: list[int], ages: tuple[int, ...]) -> _Group:
    behaviour = problem.behaviour
    first_answer_differs = behaviour.inertia > 0 or behaviour.response < 1 or problem.discretion != "full"
    simplified = replace(problem, behaviour=Behaviour(change=bool(behaviour.change)))
    grid, points = _grid(simplified, tuple(states), first_answer_differs)
    tables = {state: _state_tables(problem, grid, points, state, ages) for state in states}
    return _Group(grid, points, tables, problem.horizon.discount * _moves(problem, states))


@compile_inline
def age_index(ages: Any, age: float) -> int:
    """Return the index of the last of the plan's ages that is no older than this, or 0 if there is none."""
    index = 0
    while index + 1 < len(ages) and ages[index + 1] <= age:
        index += 1
    return index


@compile_inline
def _one_period_older(younger: Any, older: Any, stride: Any) -> Any:
    """Return the loss one period after one of the plan's ages, by interpolation towards the next."""
    return younger + stride * (older - younger)


def _age(loss: Floats, strides: Floats) -> None:
    """Let a period pass in which nothing is decided, as the market is in a state of another group."""
    loss[..., :-1, :] = _one_period_older(loss[..., :-1, :], loss[..., 1:, :], strides[:-1, None])


@compile_cached
def _decide(
    tables: _StateTables,
    costs: tuple[float, ...],
    timing: _Timing,
    after_answer: Floats,
    losses: Floats,
    scratch: Floats,
    step: Step,
) -> None:
    """Take one step of Bellman's equation in place.

    `due` gets the least age at which asking saves anything. A `saving` with one row is scratch space.
    """
    count, cost = len(timing.ages), packed(costs)
    answered_anew = rows_like(after_answer, cost)
    after_fresh, after_unprompted = rows_like(scratch[0], cost), rows_like(scratch[1], cost)
    for node in range(len(tables.p_inertia)):
        repeats, youngest = tables.p_inertia[node], timing.youngest * tables.has_answer[node]
        for age in range(count):
            row = node * count + age
            if age >= youngest or timing.must_ask_last:
                after_fresh[age] = expected_after(tables.asked.leads_to, row, answered_anew)
            if tables.unprompted:
                after_unprompted[age] = expected_after(tables.after_unprompted.leads_to, row, answered_anew)
        # An answer that is certain takes one request, where others take 1 / response.
        p_answer, price = (timing.p_reply, cost) if tables.may_ignore[node] else (1.0, cost * tables.response)
        requests = 1 / p_answer
        for point in range(tables.first_point[node], tables.first_point[node + 1]):
            loss, waiting = rows_like(losses[0, point], cost), rows_like(losses[-1, point], cost)
            savings = step.saving[min(as_int64(point), len(step.saving) - 1)]
            saving, hold_loss = rows_like(savings, cost), tables.hold_loss[point]
            own_loss, unprompted_loss = tables.asked.own_loss[point], tables.after_unprompted.own_loss[point]
            for index in range(count):
                age, older = as_uint32(index), as_uint32(min(index + 1, count - 1))
                onward = _one_period_older(loss[age], loss[older], timing.strides[age])
                retry = _one_period_older(waiting[age], waiting[older], timing.strides[age])
                holding, ignored = hold_loss[age] + onward, hold_loss[age] + retry
                answered = own_loss[age] + price + with_inertia(after_fresh[age], repeats, retry)
                asking = p_answer * answered + (1 - p_answer) * ignored
                allowed, forced = index >= youngest, timing.must_ask_last and index == count - 1
                saving[age] = allowed * requests * (holding - asking) - _WORTHWHILE
                least = asking if forced else lesser(asking, holding) if allowed else holding
                barred = ignored + timing.release * (onward - retry)
                if_unprompted = unprompted_loss[age] + after_unprompted[age]
                waiting[age] = barred + tables.unprompted * (if_unprompted - barred)
                loss[age] = least + tables.unprompted * (if_unprompted - least)
            for column in range(savings.shape[1]):
                step.due[point, column] = _due_age(savings[:, column], timing.ages, youngest)


@compile_inline
def _due_age(saving: Floats, ages: Ints, youngest: int) -> int:
    """Return the least whole age at which asking saves anything, or `NOT_DUE`."""
    if saving[youngest] > 0:
        return ages[youngest] if youngest else 0
    return int(min(age_at_crossing(saving, ages, 0.0, youngest) + 1, NOT_DUE))


@compile_inline
def age_at_crossing(values: Floats, ages: Any, level: float, after: int) -> float:
    """Return the age at which the values first rise above the level, past the age with the index `after`.

    The values are linear between the plan's ages. The result is infinite if they never get there. The plan
    asks once its saving rises above 0, and with accounts once the worth of a request rises above its cost.
    """
    for index in range(after + 1, len(ages)):
        if values[index] > level:
            below = min(values[index - 1], level)
            return float(
                ages[index - 1] + (ages[index] - ages[index - 1]) * (level - below) / (values[index] - below)
            )
    return np.inf


@lru_cache(maxsize=32)
def _grid(problem: Problem, states: tuple[int, ...], first_answer_differs: bool) -> tuple[BeliefGrid, Points]:
    """Return the grid and its points.

    They depend on neither κ nor the rate of change, so a sweep shares them.
    """
    grid = build_grid(problem, list(states), [_answers(problem, state)[0] for state in states])
    if first_answer_differs:  # a last node has the prior too, for one who has answered in another group
        grid = replace(grid, beliefs=np.vstack([grid.beliefs, grid.beliefs[0]]))
    return grid, build_points(problem, list(states), grid.beliefs)


@lru_cache(maxsize=32)
def _state_tables(
    problem: Problem, grid: BeliefGrid, points: Points, state: int, ages: tuple[int, ...]
) -> _StateTables:
    choices, law, behaviour = problem.choices, problem.mistakes[state], problem.behaviour
    offered = problem.offer.mean[state], problem.offer.dispersion[state]
    best, own_utility = best_utility(choices, problem.population)[state], law.expected_utility(*offered)
    emission, weights = _answers(problem, state)
    arrivals = np.ascontiguousarray(points.lookup[:, nearest(answer_weights(problem), weights)])

    def expected(values: Floats, survival: Floats) -> Floats:
        at_nodes = grid.beliefs @ values
        return np.asarray(mix_with_prior(at_nodes[points.node, None], at_nodes[0], survival))

    def answer(utility: Floats, survival: Floats) -> _Answer:
        return _Answer(expected(best, survival) - utility, successors_of(grid, survival, emission, arrivals))

    survival = np.asarray(survival_over(behaviour, np.array(ages)), float)
    previous = np.r_[NO_WEIGHT, np.zeros(len(grid.beliefs) - 1)]
    theta, utility, p_repeat = (
        expected(law.theta, survival),
        expected(own_utility, survival),
        p_inertia(behaviour, previous, True),
    )
    advised = choices.best_for(state, theta)
    holding = choices.utility(state, advised, theta)
    # Where a point does not record her latest answer, the answer that it expects stands in.
    mean, dispersion = (np.array(offered) @ (grid.beliefs @ law.matrix).T)[:, points.node]
    repeating = mean[:, None] - theta * dispersion[:, None]
    if problem.discretion != "full":
        actions = build_actions(problem, choices)
        latest, index = np.unique(points.latest.clip(0), return_inverse=True)
        columns = np.array([nearest_column(actions.weight_index, state, weight) for weight in latest])
        mean, dispersion, _ = actions.portfolios[state, columns[index]].T
        repeating = mean[:, None] - theta * dispersion[:, None]
        stands = latest_answer_binds(
            actions.max_excess_weight, choices.risk[state, advised], points.latest[:, None]
        )
        holding = np.where(stands, repeating, holding)
    hold_loss = expected(best, survival) - holding
    asked = after_unprompted = answer(with_inertia(utility, p_repeat[points.node, None], repeating), survival)
    if unprompted := p_unprompted(behaviour, behaviour.change):
        survival = survival_until_unprompted(behaviour, np.array(ages))
        after_unprompted = answer(expected(own_utility, survival), survival)
    nodes = np.arange(len(grid.beliefs))
    replies = (
        may_ignore(previous),
        (nodes > 0) & (nodes < len(grid.variance)),
        max(behaviour.response, LEAST_P_REPLY),
    )
    return _StateTables(
        points.first, hold_loss, asked, p_repeat, *replies, after_unprompted, float(unprompted)
    )


def _ages(min_gap: int, oldest: int) -> tuple[int, ...]:
    """Return the ages that the plan tells apart: from 1, ever further apart, with `min_gap` among them."""
    ages = [1]
    while ages[-1] < oldest:
        ages.append(min(max(ages[-1] + 1, int(ages[-1] * _AGE_GROWTH)), oldest))
    return tuple(sorted({*ages, min_gap}))


def _answers(problem: Problem, state: int) -> tuple[Floats, Floats]:
    """Return the (profiles, answers) law of the answers that the plan tells apart, and their weights."""
    levels = problem.offer.levels[state]
    emission = by_portfolio(problem.mistakes[state].matrix, levels)
    starts = np.arange(0, len(levels.risk), -(-len(levels.risk) // _MOST_ANSWERS))
    weights = np.add.reduceat(levels.risk, starts) / np.diff(starts, append=len(levels.risk))
    return np.add.reduceat(emission, starts, axis=1), weights


def _moves(problem: Problem, states: list[int]) -> Floats:
    """Return the chain among these states, and one more that stands for all the others."""
    transitions = problem.chain.transitions
    elsewhere = np.setdiff1d(problem.states, states)
    if not len(elsewhere):
        return transitions
    time_spent = occupancy(problem.chain, problem.horizon.periods).sum(axis=0)[elsewhere] + 1e-12
    into = np.vstack([transitions[states], time_spent @ transitions[elsewhere] / time_spent.sum()])[:, states]
    return np.column_stack([into, 1 - into.sum(axis=1)])
