"""When to ask an investor with traits that `myopic` lacks: by backward induction.

A belief is what her last answer left, faded towards the prior by that answer's age. The nodes of a
`belief_grid` stand in for the first. With `loss` the regret still to come, in a state at a node and an age,
and `onward` that of the next period, discounted and averaged over the market's moves:

    holding = hold_loss + onward(node, age + 1)
    fresh   = Σ leads_to(node′) · onward(node′, 1)
    asking  = ask_loss + κ + (1 − habit) · fresh + habit · onward(node, age + 1)
    loss    = min(holding, asking)

So an answer is priced against asking later instead, and allows for the answers that will follow it.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.belief_grid import BeliefGrid, Successors, build_grid, expected_after
from roboadvise_cli.model.answers import by_portfolio
from roboadvise_cli.model.behaviour import NO_WEIGHT, habit, kept_over, with_habit
from roboadvise_cli.model.belief import faded
from roboadvise_cli.model.chain import occupancy
from roboadvise_cli.model.expected import best_utility
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import kernel
from roboadvise_cli.support.progress import reporting

_FURTHEST = 1200  # periods planned ahead; more than these are planned for as these
_MOST_ANSWERS = 64  # neighbouring portfolios are merged down to this many
_AGE_GROWTH = 1.2
_WORTHWHILE = 1e-13


class Plan(NamedTuple):
    grid: BeliefGrid
    due: Ints  # (periods left after this one, the group's states, nodes): ask once the answer is this old


class _Options(NamedTuple):
    """What holding and asking do in one state. Tables are (nodes, ages)."""

    hold_loss: Floats
    ask_loss: Floats  # but for κ
    habit: Floats  # (nodes,): the chance of an answer by habit, which changes neither node nor age
    leads_to: Successors  # a row for each node and age


def make_plan(problem: Problem, states: list[int], max_gap: int | None) -> Plan:
    """For the group of these states."""
    her, steps = problem.behaviour, min(problem.horizon.periods, _FURTHEST)
    # Where an ask in any state informs this group, the plan can allow for the asks that it is made to make.
    forced = max_gap if len(states) == len(problem.states) else None
    oldest = min(steps, forced or steps) if her.change or forced else 1
    costless, ages = problem.costless, _ages(oldest)
    grid = _grid(replace(costless, behaviour=her._replace(change=bool(her.change))), tuple(states))
    options = [_options(costless, grid, state, oldest) for state in states]
    moves, strides = problem.horizon.discount * _moves(problem, states), 1 / np.diff(ages)
    loss = np.zeros((len(moves), len(grid.beliefs), len(ages)))
    due = np.empty((steps, len(states), len(grid.beliefs)), dtype=np.int32)
    with reporting("planning when to ask") as progress:
        for left in range(steps):
            loss = (moves @ loss.reshape(len(moves), -1)).reshape(loss.shape)
            just_asked = loss[:, :, 0].copy()
            _age(loss, strides)
            for place, option in enumerate(options):
                _decide(
                    option,
                    problem.kappa,
                    ages,
                    forced == oldest,
                    just_asked[place],
                    loss[place],
                    due[left, place],
                )
            progress(left + 1, steps)
    return Plan(grid, due)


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
    kappa: float,
    ages: Ints,
    must_ask_last: bool,
    just_asked: Floats,
    loss: Floats,
    due: Ints,
) -> None:
    """One step of Bellman's equation. `due` gets the least age at which asking saves anything."""
    for node in range(len(loss)):
        due[node], before = NEVER, 0.0
        for age in range(len(ages)):
            fresh, onward = (
                expected_after(options.leads_to, node * len(ages) + age, just_asked),
                loss[node, age],
            )
            asking = options.ask_loss[node, age] + kappa + with_habit(fresh, options.habit[node], onward)
            holding = options.hold_loss[node, age] + onward
            saving = holding - asking - _WORTHWHILE
            if saving > 0 and due[node] == NEVER:
                step = (ages[age] - ages[age - 1]) * before / (before - saving)
                due[node] = int(ages[age - 1] + step) + 1 if age else 0
            before = saving
            loss[node, age] = (
                asking if asking < holding or (must_ask_last and age == len(ages) - 1) else holding
            )


@lru_cache(maxsize=32)
def _grid(problem: Problem, states: tuple[int, ...]) -> BeliefGrid:
    """It depends on neither κ nor the size of the rate of change, so the points of a sweep share it."""
    grid = build_grid(problem, list(states), [_chances(problem, state) for state in states])
    if problem.behaviour.inertia:
        # Node 0 is then for one who has never been asked, and a last one for her who was asked elsewhere.
        return replace(grid, beliefs=np.vstack([grid.beliefs, grid.beliefs[0]]))
    return grid


@lru_cache(maxsize=32)
def _options(problem: Problem, grid: BeliefGrid, state: int, oldest: int) -> _Options:
    choices, law = problem.choices, problem.mistakes[state]
    kept = np.asarray(kept_over(problem.behaviour, _ages(oldest)), float)
    offered = problem.offer.mean[state], problem.offer.dispersion[state]

    def expected(values: Floats) -> Floats:
        at_nodes = grid.beliefs @ values
        return np.asarray(faded(at_nodes[:, None], at_nodes[0], kept))

    best, theta = expected(best_utility(choices, problem.population)[state]), expected(law.theta)
    own = expected(law.expected_utility(*offered))
    habits = habit(problem.behaviour, np.r_[NO_WEIGHT, np.zeros(len(grid.beliefs) - 1)])
    if (
        problem.behaviour.inertia
    ):  # a node does not record her previous answer, so any that it expects stands in
        mean, dispersion = np.array(offered) @ (grid.beliefs @ law.matrix).T
        own = with_habit(own, habits[:, None], mean[:, None] - theta * dispersion[:, None])
    holding = choices.utility(state, choices.best_for(state, theta), theta)
    return _Options(best - holding, best - own, habits, grid.after_answers(kept, _chances(problem, state)))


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
