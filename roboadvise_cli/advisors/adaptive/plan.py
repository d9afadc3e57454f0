"""When to ask an investor with traits that `myopic` lacks, or under a firm's rules: by backward induction.

A belief is what her last answer left, faded towards the prior by that answer's age. The nodes of a
`belief_grid` stand in for the first, and a point of `latest_answer` adds the answer itself. With `loss` the
regret still to come, in a state at a point and an age, and `onward` that of the next period, discounted and
averaged over the market's moves:

    holding  = hold_loss + onward(point, age + 1)
    fresh    = Σ leads_to(point′) · onward(point′, 1)
    answered = own_loss + cost + (1 − habit) · fresh + habit · retry
    asking   = reply · answered + (1 − reply) · (hold_loss + retry)
    saving   = (holding − asking) / reply
    unasked  = own_loss + fresh                   from the belief that her coming forward leaves
    loss     = (1 − forward) · min(holding, asking) + forward · unasked

So an answer is priced against asking later instead, and allows for the answers that will follow it.
`hold_loss` is that of the best portfolio which the firm's discretion allows. `cost` is that of an answer:
κ over her chance of replying.

With no `min_gap`, an ask that she ignores is made again at once. Then `reply` is 1, and `retry` is
onward(point, age + 1). With a `min_gap`, no answer younger than that may be asked for again. `reply` is then
the average chance of a reply, and `retry` comes from a second table of losses, in which the firm may not ask.
It leaves that table with a constant chance in each period, which gives the wait its right mean.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.belief_grid import BeliefGrid, Successors, build_grid, expected_after
from roboadvise_cli.advisors.adaptive.latest_answer import Points, answer_weights, build_points
from roboadvise_cli.model.answers import by_portfolio
from roboadvise_cli.model.behaviour import (
    NO_WEIGHT,
    Behaviour,
    forward_chance,
    habit,
    kept_over,
    kept_until_forward,
    may_ignore,
    with_habit,
)
from roboadvise_cli.model.belief import faded
from roboadvise_cli.model.chain import occupancy
from roboadvise_cli.model.expected import best_utility
from roboadvise_cli.model.grids import nearest
from roboadvise_cli.model.holdable import build_holdable, her_answer_stands
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.parameters import Solver
from roboadvise_cli.model.portfolios import nearest_column
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.spacing import Spacing
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.jit import helper, kernel

_FURTHEST = 1200  # periods planned ahead; more than these are planned for as these
_MOST_ANSWERS = 64  # neighbouring portfolios are merged down to this many
_AGE_GROWTH = 1.2
_WORTHWHILE = 1e-13
LEAST_REPLY_CHANCE = 1e-9  # so that an answer has a finite cost


class Step(NamedTuple):
    """One period of the plan. Tables are (states, points, ages); the next step overwrites them."""

    saving: Floats
    due: Ints  # with no ages: ask once her answer is this old


class _Answer(NamedTuple):
    """What an answer does in one state."""

    own_loss: Floats  # (points, ages): of holding it for the period
    leads_to: Successors  # from each node and age


class _Options(NamedTuple):
    first_point: Ints  # (nodes + 1,)
    hold_loss: Floats  # (points, ages)
    asked: _Answer
    habit: Floats  # (nodes,): the chance of an answer by habit, which changes neither point nor age
    may_ignore: Flags  # (nodes,): whether a request may go unanswered
    has_answer: Flags  # (nodes,): whether the belief rests on an answer, so that its age means something
    response: float
    unasked: _Answer
    forward: float


class _Timing(NamedTuple):
    """How the firm's spacing of contacts limits the plan."""

    ages: Ints
    youngest: int  # the place of the first age at which the firm may ask
    must_ask_last: bool
    reply_chance: float
    release: float  # the chance in each period that the wait after a fruitless ask ends


class _Group(NamedTuple):
    """States that share a profile, and so have one plan."""

    grid: BeliefGrid
    points: Points
    options: dict[int, _Options]  # by state
    moves: Floats  # discounted


class Planner:
    """Holds all that does not depend on the cost of an answer."""

    def __init__(self, problem: Problem, spacing: Spacing) -> None:
        problem.require(Solver.PLAN)
        her, group = problem.behaviour, problem.population.group
        self.steps = min(problem.horizon.periods, _FURTHEST)
        # Where an ask in any state informs all, the plan can allow for the asks that max_gap forces.
        forced = None if group.any() else spacing.max_gap
        min_gap = min(spacing.min_gap, self.steps)
        oldest = min(self.steps, forced or self.steps) if her.change or forced else min_gap
        ages = _ages(min_gap, oldest)
        self.ages, self.answer_weights = np.array(ages), answer_weights(problem)
        reply = max(her.response, LEAST_REPLY_CHANCE) if min_gap > 1 else 1.0
        self._timing = _Timing(
            self.ages, ages.index(min_gap), forced == oldest, reply, 1 / max(min_gap - 1, 1)
        )
        self._tables = 2 if min_gap > 1 and (reply < 1 or her.inertia) else 1
        self.groups = [
            _group(problem.costless, np.flatnonzero(group == one).tolist(), ages) for one in np.unique(group)
        ]
        self.shape = len(group), max(len(one.points.node) for one in self.groups), len(ages)

    def backwards(self, cost: float) -> Iterator[Step]:
        """With 0, 1, ... periods left after this one."""
        step = Step(np.full(self.shape, -cost - _WORTHWHILE), np.full(self.shape[:2], NEVER, np.int32))
        losses = [
            np.zeros((len(one.moves), self._tables, len(one.points.node), len(self.ages)))
            for one in self.groups
        ]
        strides, scratch = 1 / np.diff(self.ages), np.zeros((2, len(self.ages)))
        for _ in range(self.steps):
            for group, loss in zip(self.groups, losses, strict=True):
                if group.moves.size > 1 or group.moves[0, 0] != 1:
                    loss[:] = (group.moves @ loss.reshape(len(loss), -1)).reshape(loss.shape)
                just_heard = loss[:, 0, :, 0].copy()
                _age(loss.reshape(-1, len(self.ages)), strides)
                for place, (state, options) in enumerate(group.options.items()):
                    here = Step(step.saving[state], step.due[state])
                    _decide(options, cost, self._timing, just_heard[place], loss[place], scratch, here)
            yield step


def _group(problem: Problem, states: list[int], ages: tuple[int, ...]) -> _Group:
    her = problem.behaviour
    first_answer_differs = her.inertia > 0 or her.response < 1 or problem.discretion != "full"
    roughly = replace(problem, behaviour=Behaviour(change=bool(her.change)))
    grid, points = _grid(roughly, tuple(states), first_answer_differs)
    options = {state: _options(problem, grid, points, state, ages) for state in states}
    return _Group(grid, points, options, problem.horizon.discount * _moves(problem, states))


@helper
def place_of(ages: Any, age: float) -> int:
    """Of the last of the plan's ages that is no older than this; or else of the first."""
    place = 0
    while place + 1 < len(ages) and ages[place + 1] <= age:
        place += 1
    return place


@kernel
def _age(loss: Floats, strides: Floats) -> None:
    """From the loss at each age to that at a period older, which may lie between two ages."""
    for point in range(len(loss)):
        row = loss[point]
        for age in range(len(strides)):
            row[age] += strides[age] * (row[age + 1] - row[age])


@kernel
def _decide(
    options: _Options,
    cost: float,
    timing: _Timing,
    just_heard: Floats,
    losses: Floats,
    scratch: Floats,
    step: Step,
) -> None:
    """One step of Bellman's equation. `due` gets the least age at which asking saves anything."""
    count, fresh, unasked = len(timing.ages), scratch[0], scratch[1]
    for node in range(len(options.habit)):
        for age in range(count):
            fresh[age] = expected_after(options.asked.leads_to, node * count + age, just_heard)
            if options.forward:
                unasked[age] = expected_after(options.unasked.leads_to, node * count + age, just_heard)
        # An answer that is certain takes one request, where others take 1 / response.
        reply, price = (
            (timing.reply_chance, cost) if options.may_ignore[node] else (1.0, cost * options.response)
        )
        repeats, youngest = options.habit[node], timing.youngest * options.has_answer[node]
        for point in range(options.first_point[node], options.first_point[node + 1]):
            loss, waiting, saving = losses[0, point], losses[-1, point], step.saving[point]
            hold_loss, own_loss = options.hold_loss[point], options.asked.own_loss[point]
            unasked_loss = options.unasked.own_loss[point]
            for age in range(count):
                onward, retry = loss[age], waiting[age]
                holding = hold_loss[age] + onward
                answered = own_loss[age] + price + with_habit(fresh[age], repeats, retry)
                asking = reply * answered + (1 - reply) * (hold_loss[age] + retry)
                allowed, forced = age >= youngest, timing.must_ask_last & (age == count - 1)
                saving[age] = allowed * (holding - asking) / reply - _WORTHWHILE
                least = asking if (allowed & (asking < holding)) | forced else holding
                barred = hold_loss[age] + retry + timing.release * (onward - retry)
                if_forward = unasked_loss[age] + unasked[age]
                waiting[age] = barred + options.forward * (if_forward - barred)
                loss[age] = least + options.forward * (if_forward - least)
            step.due[point] = _due_age(saving, timing.ages, youngest)


@helper
def _due_age(saving: Floats, ages: Ints, youngest: int) -> int:
    """Return the least whole age at which asking saves anything, or `NEVER`."""
    if saving[youngest] > 0:
        return ages[youngest] if youngest else 0
    return int(min(age_at_crossing(saving, ages, 0.0, youngest) + 1, NEVER))


@helper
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
    """It depends on neither κ nor the size of the rate of change, so the points of a sweep share it."""
    grid = build_grid(problem, list(states), [_answers(problem, state)[0] for state in states])
    if first_answer_differs:  # a last node has the prior too, for one who has answered in another group
        grid = replace(grid, beliefs=np.vstack([grid.beliefs, grid.beliefs[0]]))
    return grid, build_points(problem, list(states), grid.beliefs)


@lru_cache(maxsize=32)
def _options(
    problem: Problem, grid: BeliefGrid, points: Points, state: int, ages: tuple[int, ...]
) -> _Options:
    choices, law, her = problem.choices, problem.mistakes[state], problem.behaviour
    offered = problem.offer.mean[state], problem.offer.dispersion[state]
    best, own = best_utility(choices, problem.population)[state], law.expected_utility(*offered)
    chances, weights = _answers(problem, state)
    arrivals = np.ascontiguousarray(points.lookup[:, nearest(answer_weights(problem), weights)])

    def expected(values: Floats, kept: Floats) -> Floats:
        at_nodes = grid.beliefs @ values
        return np.asarray(faded(at_nodes[points.node, None], at_nodes[0], kept))

    def answer(worth: Floats, kept: Floats) -> _Answer:
        return _Answer(expected(best, kept) - worth, grid.after_answers(kept, chances, arrivals))

    kept = np.asarray(kept_over(her, np.array(ages)), float)
    previous = np.r_[NO_WEIGHT, np.zeros(len(grid.beliefs) - 1)]
    theta, worth, habits = expected(law.theta, kept), expected(own, kept), habit(her, previous, True)
    advised = choices.best_for(state, theta)
    holding = choices.utility(state, advised, theta)
    # Where a point does not record her latest answer, the answer that it expects stands in.
    mean, dispersion = (np.array(offered) @ (grid.beliefs @ law.matrix).T)[:, points.node]
    repeating = mean[:, None] - theta * dispersion[:, None]
    if problem.discretion != "full":
        holdable = build_holdable(problem, choices)
        latest, place = np.unique(points.latest.clip(0), return_inverse=True)
        columns = np.array([nearest_column(holdable.ladder, state, weight) for weight in latest])
        mean, dispersion, _ = holdable.portfolios[state, columns[place]].T
        repeating = mean[:, None] - theta * dispersion[:, None]
        stands = her_answer_stands(holdable.room, choices.risk[state, advised], points.latest[:, None])
        holding = np.where(stands, repeating, holding)
    hold_loss = expected(best, kept) - holding
    asked = unasked = answer(with_habit(worth, habits[points.node, None], repeating), kept)
    if forward := forward_chance(her, her.change):
        kept = kept_until_forward(her, np.array(ages))
        unasked = answer(expected(own, kept), kept)
    nodes = np.arange(len(grid.beliefs))
    replies = (
        may_ignore(previous),
        (nodes > 0) & (nodes < len(grid.variance)),
        max(her.response, LEAST_REPLY_CHANCE),
    )
    return _Options(points.first, hold_loss, asked, habits, *replies, unasked, float(forward))


def _ages(min_gap: int, oldest: int) -> tuple[int, ...]:
    """Return the ages that the plan tells apart: from 1, ever further apart, with `min_gap` among them."""
    ages = [1]
    while ages[-1] < oldest:
        ages.append(min(max(ages[-1] + 1, int(ages[-1] * _AGE_GROWTH)), oldest))
    return tuple(sorted({*ages, min_gap}))


def _answers(problem: Problem, state: int) -> tuple[Floats, Floats]:
    """Return the (profiles, answers) law of the answers that the plan tells apart, and their weights."""
    levels = problem.offer.levels[state]
    chances = by_portfolio(problem.mistakes[state].matrix, levels)
    starts = np.arange(0, len(levels.risk), -(-len(levels.risk) // _MOST_ANSWERS))
    weights = np.add.reduceat(levels.risk, starts) / np.diff(starts, append=len(levels.risk))
    return np.add.reduceat(chances, starts, axis=1), weights


def _moves(problem: Problem, states: list[int]) -> Floats:
    """The chain among these states, and one more that stands for all the others."""
    transitions = problem.chain.transitions
    elsewhere = np.setdiff1d(problem.states, states)
    if not len(elsewhere):
        return transitions
    time_spent = occupancy(problem.chain, problem.horizon.periods).sum(axis=0)[elsewhere] + 1e-12
    into = np.vstack([transitions[states], time_spent @ transitions[elsewhere] / time_spent.sum()])[:, states]
    return np.column_stack([into, 1 - into.sum(axis=1)])
