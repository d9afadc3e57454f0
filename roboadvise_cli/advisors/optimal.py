"""Find the Bayes-optimal policy by backward induction, and its exact value.

Each state is its own stopping problem, whose clock is the chain's return time. With uniform mistakes and
an invertible choice, the posterior after n answers depends only on the least and the greatest of them:
such a pair is a *node* of layer n. An answer is never worth more later than it is now, so the policy
is a deadline for each node: ask before it, and from then on hold.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Description, Expected, Informed
from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.chain import (
    Chain,
    delayed,
    first_visit,
    later_visits,
    occupancy,
    return_probabilities,
)
from roboadvise_cli.model.events import NO_ANSWER, Event
from roboadvise_cli.model.horizon import NEVER, Horizon
from roboadvise_cli.model.investor import Population
from roboadvise_cli.model.parameters import OWN, Solver, obstacle, unsupported
from roboadvise_cli.model.portfolios import TIE, Choices
from roboadvise_cli.model.problem import Problem, describe_shared_choices
from roboadvise_cli.support.arrays import Floats, Found, Ints
from roboadvise_cli.support.errors import NoExactValueError, SettingError
from roboadvise_cli.support.progress import reporting

_UNLIKELY = 1e-13  # a node that can add less than this to the expected total is not explored
_MOST_THETA = 250
_MOST_CELLS = 30_000_000  # nodes times periods in one layer; and nodes times answers in one state


class Layer(NamedTuple):
    least: Ints  # (nodes,): indices into Θ
    greatest: Ints
    held: Ints
    deadline: Ints  # ask in the periods before this one
    asking: Ints  # the nodes that ever ask
    child: Ints  # (asking nodes, answers): a node of the next layer


@dataclass(frozen=True)
class _Task:
    """Just what one state's policy depends on, so that points of a sweep can share it."""

    chain: Chain
    horizon: Horizon
    choices: Choices
    population: Population
    law: AnswerLaw
    kappa: float
    state: int


class _Beliefs(NamedTuple):
    posterior: Floats  # (nodes, θ); all zero at a node that cannot occur
    mean: Floats


def _check_applies(problem: Problem, believed: Problem) -> None:
    reason = describe_shared_choices(problem)
    if not all(law.flat for law in believed.mistakes):
        reason = "the assumed mistakes are not uniform "
        reason += "(they are normal, in the weight, lapses, or tilted by an uneven Θ)"
    if problem.offer.listed:
        reason = obstacle("offered")
    if trait := unsupported(problem.traits - OWN | believed.traits, Solver.OPTIMAL):
        reason = obstacle(trait)
    if len(problem.choices.theta) > _MOST_THETA:
        reason = f"Θ has more values than its limit of {_MOST_THETA}"
    if reason:
        raise _refusal(reason)


def solve(problem: Problem, believed: Problem, state: int) -> list[Layer]:
    _check_applies(problem, believed)
    law = believed.mistakes[state]
    return _solve(
        _Task(problem.chain, problem.horizon, problem.choices, believed.population, law, problem.kappa, state)
    )


def _by_state(
    work: Callable[[Problem, Problem, int], Found], problem: Problem, believed: Problem, what: str
) -> list[Found]:
    """Return what the work gives in each state. The states share nothing, so two are done at once."""
    found: list[Found] = []
    pool = ThreadPoolExecutor(2)
    try:
        with reporting(what) as progress:
            progress(0, len(problem.states))
            for one in pool.map(partial(work, problem, believed), problem.states):
                found.append(one)
                progress(len(found), len(problem.states))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return found


def _expected_in(problem: Problem, believed: Problem, state: int) -> tuple[Floats, Floats]:
    """Return this state's part of the expected reward, before discounting, and of the asks in each period."""
    law, choices, periods = problem.mistakes[state], problem.choices, problem.horizon.periods
    if not law.flat:
        raise NoExactValueError("its policy is only valued under uniform mistakes")
    layers = solve(problem, believed, state)
    first_return = return_probabilities(problem.chain, periods, True)[:, state]
    timing = first_visit(problem.chain, periods)[:, state]  # of the visit at which this layer is reached
    # With no end in sight, when a node is reached does not matter, and one column carries its probability.
    arrivals = np.ones((1, 1)) if problem.horizon.infinite else timing[None, :]

    def valued(count: int) -> tuple[Floats, Floats]:
        layer = layers[count]
        beliefs = _beliefs(law, problem.population.truth[state], count, layer.least, layer.greatest)
        return beliefs.posterior, choices.utility(state, layer.held, beliefs.mean)

    posterior, holding = valued(0)
    rewards = occupancy(problem.chain, periods)[:, state] * holding[0]
    sums = np.zeros((3, periods))
    own = _own_choice(choices, law, state) - problem.kappa
    for count, layer in enumerate(layers[:-1]):
        next_posterior, next_holding = valued(count + 1)
        posterior, holding = posterior[layer.asking], holding[layer.asking]
        moves = _moves(posterior, law, layer.child, len(next_holding))
        asked = arrivals * (np.arange(arrivals.shape[1]) < layer.deadline[layer.asking, None])
        effects = (
            np.array([np.ones(len(asked)), posterior @ own - holding, moves @ next_holding - holding]) @ asked
        )
        following = layers[count + 1]
        onward = moves[:, following.asking].T
        if problem.horizon.infinite:
            sums += effects * timing
            arrivals = onward @ asked
            timing = delayed(timing, first_return)
        else:
            sums[:, : asked.shape[1]] += effects
            reach = int(following.deadline.max(initial=1))  # later arrivals lead to no ask
            arrivals = onward @ delayed(asked, first_return[:reach])
        posterior, holding = next_posterior, next_holding
    asks, at_once, lasting = sums
    return rewards + at_once + delayed(lasting, return_probabilities(problem.chain, periods)[:, state]), asks


class _Step(NamedTuple):
    """A layer, with what one more ask does at each node where it might pay."""

    layer: Layer
    gain: Floats
    cost: Floats
    moves: Any


@lru_cache(maxsize=64)
def _solve(task: _Task) -> list[Layer]:
    steps = _explore(task)
    horizon = task.horizon
    first_return = return_probabilities(task.chain, horizon.periods, True)[:, task.state] * horizon.weights
    later = later_visits(task.chain, horizon)[task.state, : 1 if horizon.infinite else None]
    # worth[node, period]: what the best way of going on adds to holding from now on, at the next visit.
    worth = np.zeros((0, len(later)))
    paying: Ints = np.zeros(0, np.int64)  # the nodes that `worth` has rows for; it is 0 at all others
    for step in steps[-2::-1]:
        now = step.gain[:, None] * later - step.cost[:, None]
        now[:, : worth.shape[1]] += step.moves[:, paying] @ worth
        pays = np.logical_and.accumulate(now > TIE, axis=1)
        step.layer.deadline[step.layer.asking] = pays.sum(axis=1) * (
            horizon.periods if horizon.infinite else 1
        )
        paying = step.layer.asking[pays[:, 0]]
        reach = max(int(pays.any(axis=0).sum()), 1)
        now = (now[:, :reach] * pays[:, :reach])[pays[:, 0]]
        worth = (
            now * first_return.sum()
            if horizon.infinite
            else delayed(now[:, ::-1], first_return[:reach])[:, ::-1]
        )
    return _reached([step.layer for step in steps])


def _explore(task: _Task) -> list[_Step]:
    """Yield every node that might be worth reaching, layer by layer. The last layer never asks."""
    choices, state, size = task.choices, task.state, len(task.choices.theta)
    answers = np.arange(size)
    later = later_visits(task.chain, task.horizon)[state]
    own = _own_choice(choices, task.law, state) - task.kappa
    best = choices.utility(state, answers, choices.theta)

    def nodes(count: int, least: Ints, greatest: Ints) -> tuple[Floats, Ints, Floats]:
        posterior, mean = _beliefs(task.law, task.population.prior[state], count, least, greatest)
        # Answers that the assumed law rules out end the asking, and are read as their midpoint.
        mean = np.where(
            posterior.any(axis=1), mean, (choices.theta[least % size] + choices.theta[greatest]) / 2
        )
        held = choices.best_for(state, mean)
        return posterior, held, choices.utility(state, held, mean)

    least = np.array([size])
    greatest = np.array([-1])
    reach = np.ones(1)
    posterior, held, holding = nodes(0, least, greatest)
    steps: list[_Step] = []
    cells = 0
    for count in range(task.horizon.periods + 1):
        cost = holding - posterior @ own
        # No run of asks can add more than being told θ outright.
        most = (posterior @ best - holding) * later[min(count, len(later) - 1)] - cost
        might_pay = (most > TIE) & (reach * most > _UNLIKELY) & (count < task.horizon.periods)
        asking = np.flatnonzero(might_pay)
        cells += len(asking) * size
        if cells > _MOST_CELLS or (not task.horizon.infinite and len(asking) * len(later) > _MOST_CELLS):
            raise _refusal(f"its table of beliefs is past the limit of {_MOST_CELLS:,} entries")
        pairs = np.minimum(least[asking, None], answers) * size + np.maximum(greatest[asking, None], answers)
        distinct = np.flatnonzero(np.bincount(pairs.ravel()))
        child = np.searchsorted(distinct, pairs).astype(np.int32)
        layer = Layer(least, greatest, held, np.zeros(len(held), dtype=np.int64), asking, child)
        moves = _moves(posterior[asking], task.law, child, len(distinct))
        least, greatest = np.divmod(distinct, size)
        posterior, held, next_holding = nodes(count + 1, least, greatest)
        steps.append(_Step(layer, moves @ next_holding - holding[asking], cost[asking], moves))
        if not len(asking):
            break
        holding, reach = next_holding, moves.T @ reach[asking]
    return steps


def _reached(layers: list[Layer]) -> list[Layer]:
    """Return the layers, cut down to the nodes that the policy can lead to."""
    kept, nodes = [], np.zeros(1, dtype=np.int64)
    for layer in layers:
        asking = np.flatnonzero(layer.deadline[nodes])
        child = layer.child[np.searchsorted(layer.asking, nodes[asking])]
        following = np.unique(child).astype(np.int64)
        own = (layer.least[nodes], layer.greatest[nodes], layer.held[nodes], layer.deadline[nodes])
        kept.append(Layer(*own, asking, np.searchsorted(following, child)))
        if not len(asking):
            break
        nodes = following
    return kept


def _beliefs(law: AnswerLaw, prior: Floats, count: int, least: Ints, greatest: Ints) -> _Beliefs:
    window = law.window
    assert window is not None
    possible = (window.first <= least[:, None]) & (window.last >= greatest[:, None]) & (prior > 0)
    # 1 / width ** count, as a mantissa and an exponent: scaled by each node's largest, it cannot underflow.
    sizes = [width**count for width in window.width.tolist()]
    mantissa = prior * [(1 << size.bit_length()) / size for size in sizes]
    exponent = np.where(possible, [-size.bit_length() for size in sizes], -(2**30)).astype(np.int32)
    weights = np.ldexp(mantissa, np.maximum(exponent - exponent.max(axis=1, keepdims=True), -800)) * possible
    posterior = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    return _Beliefs(posterior, posterior @ law.theta)


def _own_choice(choices: Choices, law: AnswerLaw, state: int) -> Floats:
    return law.expected_utility(choices.mean[state], choices.dispersion[state])


def _moves(posterior: Floats, law: AnswerLaw, child: Ints, next_nodes: int) -> Any:
    """Return where one more answer leads, and how likely that is. The shape is (nodes, next nodes)."""
    from scipy import sparse

    chances = sparse.csr_array(posterior) @ law.matrix
    rows, answers = np.nonzero(chances)
    return sparse.csr_array(
        (chances[rows, answers], (rows, child[rows, answers])), shape=(len(child), next_nodes)
    )


def _refusal(reason: str) -> SettingError:
    return SettingError("models", f"optimal does not apply here: {reason}; use adaptive instead")


class _Graph(NamedTuple):
    """The nodes of every layer of every state, numbered in one run."""

    root: Ints  # (states,)
    held: Ints  # (nodes,)
    deadline: Ints
    row: Ints  # of `child`, for a node that ever asks
    child: Ints  # (asking nodes, answers)


class OptimalPolicy(NamedTuple):
    graph: _Graph
    nodes: Ints  # (clients, states)

    def start(self, client: int, seed: int) -> None:
        for state in range(len(self.graph.root)):
            self.nodes[client, state] = self.graph.root[state]

    def next_ask(self, client: int, state: int, period: float) -> float:
        return period if period < self.graph.deadline[self.nodes[client, state]] else NEVER

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return self.graph.held[self.nodes[client, state]], NEVER

    def hear(self, client: int, event: Event) -> None:
        node = self.nodes[client, event.state]
        if event.answer != NO_ANSWER and self.graph.deadline[node]:  # a user's investor may speak at any time
            self.nodes[client, event.state] = self.graph.child[self.graph.row[node], event.answer]


class Optimal(Informed):
    def policy(self, clients: int) -> OptimalPolicy:
        return OptimalPolicy(self._graph, np.empty((clients, len(self._graph.root)), np.uint32))

    def check(self) -> None:
        self.policy(1)  # only solving shows whether it is too large

    def expected(self) -> Expected:
        self.problem.require_exact(Solver.OPTIMAL)
        return _expected(self.problem, self.believed)

    @cached_property
    def _graph(self) -> _Graph:

        policies = _by_state(solve, self.problem, self.believed, "solving optimal")
        layers = [layer for policy in policies for layer in policy]
        starts = np.cumsum([0, *(len(layer.held) for layer in layers)])
        deadline = np.concatenate([layer.deadline for layer in layers])
        arrays = (
            starts[np.cumsum([0, *map(len, policies[:-1])])],
            np.concatenate([layer.held for layer in layers]),
            deadline,
            np.cumsum(deadline > 0) - 1,
            np.concatenate([layer.child + start for layer, start in zip(layers, starts[1:], strict=True)]),
        )
        return _Graph(*(array.astype(np.uint32) for array in arrays))


@lru_cache(maxsize=4)
def _expected(problem: Problem, believed: Problem) -> Expected:

    rewards, asks = np.sum(_by_state(_expected_in, problem, believed, "valuing optimal"), axis=0)
    return Expected(rewards, asks)


DESCRIPTION = Description(
    "optimal", "Optimal", Optimal, look={"color": "#111111", "linestyle": "--", "marker": "x"}
)
