"""When to ask an investor with traits that `myopic` lacks: by backward induction.

A belief is what her last answer left, faded towards the prior by that answer's age. The nodes of a
`belief_grid` stand in for the first. With `loss` the regret still to come, in a state at a node and an age,
and `onward` that of the next period, discounted and averaged over the market's moves:

    holding = hold_loss + onward(node, age + 1)
    fresh   = Σ leads_to(node′) · onward(node′, 1)
    asking  = own_loss + cost + (1 − habit) · fresh + habit · onward(node, age + 1)
    saving  = holding − asking
    unasked = own_loss + fresh                   from the belief that her coming forward leaves
    loss    = (1 − forward) · min(holding, asking) + forward · unasked

So an answer is priced against asking later instead, and allows for the answers that will follow it. `cost`
is that of an answer: κ over her chance of replying, since an ask that she ignores is made again.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.belief_grid import BeliefGrid, Successors, build_grid, expected_after
from roboadvise_cli.model.answers import by_portfolio
from roboadvise_cli.model.behaviour import (
    NO_WEIGHT,
    Behaviour,
    forward_chance,
    habit,
    kept_over,
    kept_until_forward,
    with_habit,
)
from roboadvise_cli.model.belief import faded
from roboadvise_cli.model.chain import occupancy
from roboadvise_cli.model.expected import best_utility
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel

_FURTHEST = 1200  # periods planned ahead; more than these are planned for as these
_MOST_ANSWERS = 64  # neighbouring portfolios are merged down to this many
_AGE_GROWTH = 1.2
_WORTHWHILE = 1e-13
LEAST_REPLY_CHANCE = 1e-9  # so that an answer has a finite cost


class Step(NamedTuple):
    """One period of the plan. Tables are (states, nodes, ages); the next step overwrites them."""

    saving: Floats
    due: Ints  # with no ages: ask once her answer is this old


class _Answer(NamedTuple):
    """What an answer does in one state, from each node and age."""

    own_loss: Floats  # of holding it for the period
    leads_to: Successors


class _Options(NamedTuple):
    hold_loss: Floats  # (nodes, ages)
    asked: _Answer
    habit: Floats  # (nodes,): the chance of an answer by habit, which changes neither node nor age
    dearness: Floats  # (nodes,): the share of the cost that is due. Her first answer takes just one ask
    unasked: _Answer
    forward: float


class _Group(NamedTuple):
    """States that share a profile, and so have one plan."""

    grid: BeliefGrid
    options: dict[int, _Options]  # by state
    moves: Floats  # discounted


class Planner:
    """Holds all that does not depend on the cost of an answer."""

    def __init__(self, problem: Problem, max_gap: int | None) -> None:
        her, group, self.steps = (
            problem.behaviour,
            problem.population.group,
            min(problem.horizon.periods, _FURTHEST),
        )
        # Where an ask in any state informs all, the plan can allow for the asks that max_gap forces.
        forced = None if group.any() else max_gap
        oldest = min(self.steps, forced or self.steps) if her.change or forced else 1
        self.ages, self._must_ask_last = _ages(oldest), forced == oldest
        self.groups = [
            _group(problem.costless, np.flatnonzero(group == one).tolist(), oldest)
            for one in np.unique(group)
        ]
        self.shape = len(group), max(len(one.grid.beliefs) for one in self.groups), len(self.ages)

    def backwards(self, cost: float) -> Iterator[Step]:
        """With 0, 1, ... periods left after this one."""
        step = Step(np.full(self.shape, -cost - _WORTHWHILE), np.full(self.shape[:2], NEVER, np.int32))
        losses = [np.zeros((len(one.moves), len(one.grid.beliefs), len(self.ages))) for one in self.groups]
        strides = 1 / np.diff(self.ages)
        for _ in range(self.steps):
            for group, loss in zip(self.groups, losses, strict=True):
                loss[:] = (group.moves @ loss.reshape(len(loss), -1)).reshape(loss.shape)
                just_heard = loss[:, :, 0].copy()
                _age(loss, strides)
                for place, (state, options) in enumerate(group.options.items()):
                    here = Step(step.saving[state], step.due[state])
                    _decide(
                        options, cost, self.ages, self._must_ask_last, just_heard[place], loss[place], here
                    )
            yield step


def _group(problem: Problem, states: list[int], oldest: int) -> _Group:
    roughly = Behaviour(bool(problem.behaviour.change), first_answer_differs(problem.behaviour))
    grid = _grid(replace(problem, behaviour=roughly), tuple(states))
    options = {state: _options(problem, grid, state, oldest) for state in states}
    return _Group(grid, options, problem.horizon.discount * _moves(problem, states))


@helper
def place_of(ages: Any, age: float) -> int:
    """Of the last of the plan's ages that is no older than this; or else of the first."""
    place = 0
    while place + 1 < len(ages) and ages[place + 1] <= age:
        place += 1
    return place


@helper
def first_answer_differs(her: Behaviour) -> bool:
    """Node 0 is then for one who has never answered, and a last node for her who did so in another group."""
    return her.inertia > 0 or her.response < 1


@kernel
def _age(loss: Floats, strides: Floats) -> None:
    """From the loss at each age to that at a period older, which may lie between two ages."""
    for state in range(loss.shape[0]):
        for node in range(loss.shape[1]):
            row = loss[state, node]
            for age in range(len(strides)):
                row[age] += strides[age] * (row[age + 1] - row[age])


@kernel
def _decide(
    options: _Options,
    cost: float,
    ages: Ints,
    must_ask_last: bool,
    just_heard: Floats,
    loss: Floats,
    step: Step,
) -> None:
    """One step of Bellman's equation. `due` gets the least age at which asking saves anything."""
    asked, due = options.asked, step.due
    for node in range(len(loss)):
        due[node], before, price = NEVER, 0.0, cost * options.dearness[node]
        for age in range(len(ages)):
            row, onward = node * len(ages) + age, loss[node, age]
            fresh = expected_after(asked.leads_to, row, just_heard)
            asking = asked.own_loss[node, age] + price + with_habit(fresh, options.habit[node], onward)
            holding = options.hold_loss[node, age] + onward
            step.saving[node, age] = saving = holding - asking - _WORTHWHILE
            if saving > 0 and due[node] == NEVER:
                sooner = (ages[age] - ages[age - 1]) * before / (before - saving)
                due[node] = int(ages[age - 1] + sooner) + 1 if age else 0
            before = saving
            least = asking if asking < holding or (must_ask_last and age == len(ages) - 1) else holding
            if options.forward:
                unasked = options.unasked.own_loss[node, age]
                unasked += expected_after(options.unasked.leads_to, row, just_heard)
                least += options.forward * (unasked - least)
            loss[node, age] = least


@lru_cache(maxsize=32)
def _grid(problem: Problem, states: tuple[int, ...]) -> BeliefGrid:
    """It depends on neither κ nor the size of the rate of change, so the points of a sweep share it."""
    grid = build_grid(problem, list(states), [_chances(problem, state) for state in states])
    if first_answer_differs(problem.behaviour):
        return replace(grid, beliefs=np.vstack([grid.beliefs, grid.beliefs[0]]))
    return grid


@lru_cache(maxsize=32)
def _options(problem: Problem, grid: BeliefGrid, state: int, oldest: int) -> _Options:
    choices, law, her, ages = problem.choices, problem.mistakes[state], problem.behaviour, _ages(oldest)
    offered = problem.offer.mean[state], problem.offer.dispersion[state]
    best, own = best_utility(choices, problem.population)[state], law.expected_utility(*offered)

    def expected(values: Floats, kept: Floats) -> Floats:
        at_nodes = grid.beliefs @ values
        return np.asarray(faded(at_nodes[:, None], at_nodes[0], kept))

    def answer(worth: Floats, kept: Floats) -> _Answer:
        return _Answer(expected(best, kept) - worth, grid.after_answers(kept, _chances(problem, state)))

    kept, previous = (
        np.asarray(kept_over(her, ages), float),
        np.r_[NO_WEIGHT, np.zeros(len(grid.beliefs) - 1)],
    )
    theta, worth, habits = expected(law.theta, kept), expected(own, kept), habit(her, previous, True)
    if her.inertia:  # a node does not record her previous answer, so any that it expects stands in
        mean, dispersion = np.array(offered) @ (grid.beliefs @ law.matrix).T
        worth = with_habit(worth, habits[:, None], mean[:, None] - theta * dispersion[:, None])
    hold_loss = expected(best, kept) - choices.utility(state, choices.best_for(state, theta), theta)
    asked = unasked = answer(worth, kept)
    if forward := forward_chance(her, her.change):
        kept = kept_until_forward(her, ages)
        unasked = answer(expected(own, kept), kept)
    dearness = np.where(previous == NO_WEIGHT, max(her.response, LEAST_REPLY_CHANCE), 1.0)
    return _Options(hold_loss, asked, habits, dearness, unasked, float(forward))


def _ages(oldest: int) -> Ints:
    """From 1, ever further apart."""
    ages = [1]
    while ages[-1] < oldest:
        ages.append(min(max(ages[-1] + 1, int(ages[-1] * _AGE_GROWTH)), oldest))
    return np.array(ages)


def _chances(problem: Problem, state: int) -> Floats:
    """(profiles, answers)."""
    chances = by_portfolio(problem.mistakes[state].matrix, problem.offer.levels[state])
    step = -(-chances.shape[1] // _MOST_ANSWERS)
    return np.add.reduceat(chances, np.arange(0, chances.shape[1], step), axis=1)


def _moves(problem: Problem, states: list[int]) -> Floats:
    """The chain among these states, and one more that stands for all the others."""
    transitions = problem.chain.transitions
    elsewhere = np.setdiff1d(problem.states, states)
    if not len(elsewhere):
        return transitions
    time_spent = occupancy(problem.chain, problem.horizon.periods).sum(axis=0)[elsewhere] + 1e-12
    into = np.vstack([transitions[states], time_spent @ transitions[elsewhere] / time_spent.sum()])[:, states]
    return np.column_stack([into, 1 - into.sum(axis=1)])
