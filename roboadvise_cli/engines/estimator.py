"""Which θ a period is scored for: the one that was drawn, or all that her answers so far leave possible.

The second is conditional Monte Carlo. What she holds depends on her answers alone, and utility is linear in
θ. So with `belief` the true posterior, and `best` what each profile's own portfolio is worth,

    E[regret | her answers] = belief · best − (mean − (belief · θ) · dispersion)

which has the same mean as the regret, and less variance. Both products are linear in the belief, so between
answers they fade towards their values under the prior, as the belief does.
"""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.memory import Filter, kept_since, new_filter
from roboadvise_cli.advisors.policy import Policy
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.engines.lanes import ANSWERED, ASKED, Record
from roboadvise_cli.engines.streams import ONE
from roboadvise_cli.model.belief import faded
from roboadvise_cli.model.events import Event
from roboadvise_cli.model.expected import best_utility
from roboadvise_cli.model.parameters import Solver, obstacle, unsupported
from roboadvise_cli.model.problem import Problem, build_problem
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.instructions import expectation, lowest_bit
from roboadvise_cli.support.jit import routine, unsigned, whole


class Conditional(NamedTuple):
    memory: Filter
    listens: bool  # unless the memory is the advisor's own, which keeps it up to date
    best: Floats  # (states, profiles)
    usual_best: Floats  # (states,)


@routine
def watch(estimator: Conditional, lanes: Record, period: int, live: int) -> None:
    """Once the period's contacts are over, set the `theta` and `best` that each lane is scored for."""
    memory, model = estimator.memory, estimator.memory.model
    kept = 1 - model.fading
    for lane in range(live):
        lanes.theta[lane] = faded(lanes.theta[lane], lanes.usual_theta[lane], kept)
        lanes.best[lane] = faded(lanes.best[lane], lanes.usual_best[lane], kept)
    for lane in range(live if period == 0 and estimator.listens else 0):
        memory.start(unsigned(lane), 0)
    for word in range((live + 63) // 64):
        news = lanes.moving[word] | lanes.answering[word]
        while news:
            lane = unsigned(np.uint64(64 * word) + lowest_bit(news))
            news &= news - ONE
            state, contact = lanes.state[lane], lanes.contact[lane]
            if estimator.listens and contact & ANSWERED:
                memory.hear(lane, Event(state, period, bool(contact & ASKED), whole(lanes.column[lane])))
            group, usual_best = model.group[state], estimator.usual_best[state]
            kept = kept_since(memory, lane, state, period) if memory.counts[lane, group] else 0.0
            lanes.usual_theta[lane], lanes.usual_best[lane] = model.usual[state], usual_best
            lanes.theta[lane] = model.usual[state] + kept * memory.shift[lane, state]
            lanes.best[lane] = faded(
                expectation(memory.beliefs[lane, group], estimator.best[state]), usual_best, kept
            )


def new_conditional(problem: Problem, policy: Policy, clients: int) -> Conditional:
    own, population = _filter_in(policy), problem.population
    best = best_utility(problem.choices, population)
    usual = (best * population.prior).sum(axis=1)
    return Conditional(own or new_filter(problem, clients), own is None, best, usual)


def _filter_in(part: Any) -> Filter | None:
    if isinstance(part, Filter) or not isinstance(part, tuple):
        return part if isinstance(part, Filter) else None
    return next(filter(None, map(_filter_in, part)), None)


def is_conditional(settings: Settings) -> bool:
    return settings.simulation.estimator == "conditional" and not _why_not_conditional(settings)


def plain_note(settings: Settings) -> str | None:
    """For one who asked for the conditional estimator, where it does not apply."""
    why = settings.simulation.estimator == "conditional" and _why_not_conditional(settings)
    return f"the plain estimator is used, since {why}" if why else None


def _why_not_conditional(settings: Settings) -> str | None:
    if settings.simulation.by_investor:
        return "by_investor needs the regret for each θ that was drawn"
    if settings.investor.fixed_theta is not None:
        return "investor.fixed_theta makes the advisors' prior wrong"
    true, advisor = build_problem(settings), settings.advisor
    if trait := unsupported(true.traits, Solver.ESTIMATOR):
        return obstacle(trait)
    assumed = true.as_assumed(advisor.assumed_mistakes, advisor.assumed_change, advisor.assumed_prior)
    if (
        assumed.behaviour != true.behaviour
        or not np.array_equal(assumed.population.prior, true.population.prior)
        or any(
            one is not other and not np.array_equal(one.matrix, other.matrix)
            for one, other in zip(assumed.mistakes, true.mistakes, strict=True)
        )
    ):
        return "the advisors' assumptions are wrong"
    return None
