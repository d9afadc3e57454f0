"""The conditional estimator.

A period is scored either for the θ that was drawn, or for all that her answers so far leave possible.

The second is conditional Monte Carlo. What she holds depends on her answers alone, and utility is linear in
θ. So with `belief` the true posterior, and `best` what each profile's own portfolio is worth,

    E[regret | her answers] = belief · best − (mean − (belief · θ) · dispersion)

which has the same mean as the regret, and less variance. Both products are linear in the belief, so between
answers they revert to their values under the prior, as the belief does.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Description
from roboadvise_cli.advisors.memory import Filter, new_filter, survival_since
from roboadvise_cli.advisors.policy import Policy, hear, start
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.engines.lanes import ANSWERED, ASKED, Record
from roboadvise_cli.engines.streams import ONE
from roboadvise_cli.model.belief import expectation, mix_with_prior
from roboadvise_cli.model.events import Event
from roboadvise_cli.model.expected import best_utility
from roboadvise_cli.model.investor import Population
from roboadvise_cli.model.parameters import Solver, obstacle, unsupported
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.model.problem import Problem, build_problem
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import as_int64, as_uint32, compile_separately
from roboadvise_cli.support.vectors import lowest_bit, padded


class ConditionalEstimator(NamedTuple):
    memory: Filter
    has_own_filter: bool  # unless the memory is the advisor's own, which keeps it up to date
    best: Floats  # (states, profiles)
    prior_mean_best: Floats  # (states,)


@compile_separately
def update_scoring(estimator: ConditionalEstimator, lanes: Record, period: int, live: int) -> None:
    """Set the `theta` and `best` that each lane is scored for, once the period's contacts are over."""
    memory, model = estimator.memory, estimator.memory.model
    survival = 1 - model.hazard
    for lane in range(live):
        lanes.theta[lane] = mix_with_prior(lanes.theta[lane], lanes.prior_mean_theta[lane], survival)
        lanes.best[lane] = mix_with_prior(lanes.best[lane], lanes.prior_mean_best[lane], survival)
    for lane in range(live if period == 0 and estimator.has_own_filter else 0):
        start(memory, as_uint32(lane), 0)
    for word in range((live + 63) // 64):
        updated = lanes.moving[word] | lanes.answering[word]
        while updated:
            lane = as_uint32(np.uint64(64 * word) + lowest_bit(updated))
            updated &= updated - ONE
            state, contact = lanes.state[lane], lanes.contact[lane]
            if estimator.has_own_filter and contact & ANSWERED:
                hear(memory, lane, Event(state, period, bool(contact & ASKED), as_int64(lanes.column[lane])))
            group, prior_mean_best = model.group[state], estimator.prior_mean_best[state]
            survival = survival_since(memory, lane, state, period) if memory.counts[lane, group] else 0.0
            lanes.prior_mean_theta[lane], lanes.prior_mean_best[lane] = (
                model.prior_mean[state],
                prior_mean_best,
            )
            lanes.theta[lane] = model.prior_mean[state] + survival * memory.posterior_offset[lane, state]
            lanes.best[lane] = mix_with_prior(
                expectation(memory.beliefs[lane, group], estimator.best[state]), prior_mean_best, survival
            )


def new_conditional(problem: Problem, policy: Policy | None, clients: int) -> ConditionalEstimator:
    """Return the estimator. It uses the filter of the policy, if that is given and has one."""
    own = _filter_in(policy)
    best, prior_mean = _best_and_its_mean(problem.choices, problem.population)
    return ConditionalEstimator(own or new_filter(problem, clients), own is None, best, prior_mean)


@lru_cache(maxsize=4)
def _best_and_its_mean(choices: Choices, population: Population) -> tuple[Floats, Floats]:
    best = best_utility(choices, population)
    return padded(best), (best * population.prior).sum(axis=1)


def _filter_in(part: Any) -> Filter | None:
    if isinstance(part, Filter) or not isinstance(part, tuple):
        return part if isinstance(part, Filter) else None
    return next(filter(None, map(_filter_in, part)), None)


def is_conditional(settings: Settings, advisors: Iterable[Description] = ()) -> bool:
    """Return whether these advisors, played together, are scored by the conditional estimator.

    By default they are if one of them weighs her answers by a belief. For the others, the filter costs more
    time than the lower variance saves; and `by_trial` should show what each drawn client really lost.
    """
    estimator = settings.simulation.estimator
    if estimator == "auto":
        pays = any(advisor.informed and not advisor.own for advisor in advisors)
        estimator = "conditional" if pays and not settings.simulation.by_trial else "plain"
    return estimator == "conditional" and not _why_not_conditional(settings)


def estimator_note(settings: Settings) -> str | None:
    """Return why the conditional estimator is not used although the settings ask for it, or None."""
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
    if (
        advisor.assumed_change is None
        and advisor.assumed_prior is None
        and not advisor.assumed_mistakes.model_dump(exclude_defaults=True)
    ):
        return None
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
