"""When to ask an investor who changes, or whose θ is shared: by backward induction.

A belief is what her last answer left, faded towards the prior by that answer's age. With the nodes of a
`belief_grid` standing in for the first, (periods left, market state, node, age) is few enough to solve.
So an answer is priced against asking later instead, and allows for the answers that will follow it.
"""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.belief_grid import BeliefGrid, build_grid
from roboadvise_cli.model.answers import by_portfolio
from roboadvise_cli.model.expected import best_utility
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import occupancy
from roboadvise_cli.support.arrays import Floats, Ints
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
    ask_loss: Floats
    leads_to: Any  # sparse (nodes × ages, nodes)


def make_plan(problem: Problem, states: list[int], max_gap: int | None) -> Plan:
    """For the group of these states."""
    chances = [_merged(by_portfolio(problem.mistakes[s].matrix, problem.offer.levels[s])) for s in states]
    grid = build_grid(problem, states, chances)
    repeats = np.zeros((len(grid.beliefs), 1))
    if problem.inertia:
        # Node 0 is then for one who has never been asked, and a last one for her who was asked elsewhere.
        grid = grid._replace(beliefs=np.vstack([grid.beliefs, grid.beliefs[0]]))
        repeats = np.r_[0, np.full(len(repeats), problem.inertia)][:, None]
    steps = min(problem.horizon.periods, _FURTHEST)
    # Where an ask in any state informs this group, the plan can allow for the asks that it is made to make.
    forced = max_gap if len(states) == len(problem.states) else None
    ages = _ages(min(steps, forced or steps) if problem.change or forced else 1)
    kept = ((1 - problem.change) ** ages)[:, None]
    beliefs = kept * grid.beliefs[:, None] + (1 - kept) * grid.beliefs[0]
    options = [_options(problem, *pair, grid, beliefs, repeats) for pair in zip(states, chances, strict=True)]
    moves = problem.horizon.discount * _moves(problem, states)
    return Plan(grid, _solve(options, moves, repeats, ages, steps, forced == ages[-1]))


def _solve(
    options: list[_Options], moves: Floats, repeats: Floats, ages: Ints, steps: int, must_ask_last: bool
) -> Ints:
    """`repeats` is (nodes, 1): the chance of an answer by habit, which changes neither node nor age."""
    shape = options[0].hold_loss.shape
    hold_loss, ask_loss = (np.array([option[part] for option in options]) for part in (0, 1))
    loss, onward = np.zeros((len(moves), *shape)), 1 / np.diff(ages)
    due = np.empty((steps, len(options), shape[0]), dtype=np.int32)
    with reporting("planning when to ask") as progress:
        for left in range(steps):
            loss = np.tensordot(moves, loss, 1)
            after_answer = [option.leads_to @ loss[state, :, 0] for state, option in enumerate(options)]
            asking = np.reshape(after_answer, ask_loss.shape)
            loss[:, :, :-1] += onward * np.diff(loss)  # a period older
            holding = loss[: len(options)]
            if repeats.any():
                asking += repeats * (holding - asking)
            asking += ask_loss
            holding += hold_loss
            due[left] = _first_age(holding - asking - _WORTHWHILE, ages)
            np.minimum(holding, asking, out=holding)
            if must_ask_last:
                holding[:, :, -1] = asking[:, :, -1]
            progress(left + 1, steps)
    return due


def _first_age(saving: Floats, ages: Ints) -> Floats:
    """The least age at which asking saves anything, also between the ages that are listed."""
    first = (saving > 0).argmax(axis=2, keepdims=True)
    before = np.maximum(first - 1, 0)
    high = np.take_along_axis(saving, first, 2)
    low = np.take_along_axis(saving, before, 2)
    between = ages[before] + (ages[first] - ages[before]) * low / np.minimum(low - high, -1e-300)
    return np.where(high > 0, np.where(first > 0, np.floor(between) + 1, 0), NEVER)[:, :, 0]


def _options(
    problem: Problem, state: int, chances: Floats, grid: BeliefGrid, beliefs: Floats, repeats: Floats
) -> _Options:
    from scipy import sparse

    choices, law = problem.choices, problem.mistakes[state]
    best = beliefs @ best_utility(choices, problem.population)[state]
    theta = beliefs @ law.theta
    own = beliefs @ law.expected_utility(problem.offer.mean[state], problem.offer.dispersion[state])
    if problem.inertia:  # a node does not record her previous answer, so any that it expects stands in
        mean, dispersion = (
            np.array([problem.offer.mean[state], problem.offer.dispersion[state]])
            @ (grid.beliefs @ law.matrix).T
        )
        own += repeats * (mean[:, None] - theta * dispersion[:, None] - own)
    mass, node, share = grid.after_answers(beliefs.reshape(best.size, -1), chances)
    rows, nodes = np.indices(mass.shape)[0].ravel(), len(beliefs)
    leads_to = sparse.csr_array((best.size, nodes))
    for weights, columns in ((mass * (1 - share), node), (mass * share, np.minimum(node + 1, nodes - 1))):
        leads_to += sparse.csr_array((weights.ravel(), (rows, columns.ravel())), leads_to.shape)
    holding = choices.utility(state, choices.best_for(state, theta), theta)
    return _Options(best - holding, best - own + problem.kappa, leads_to)


def _ages(oldest: int) -> Ints:
    """From 1, ever further apart."""
    ages = [1]
    while ages[-1] < oldest:
        ages.append(min(max(ages[-1] + 1, int(ages[-1] * _AGE_GROWTH)), oldest))
    return np.array(ages)


def _merged(chances: Floats) -> Floats:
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
