"""State what a client does at a contact, how likely that was, and how a belief survives a gap.

Her hidden *profile* is her θ and her kind. In each period it is drawn again from the prior with probability
c, `change`. She comes forward unprompted with probability q, `after_change`, if she has just changed, and
in any case with probability u, `otherwise`. So

    p_unprompted           = 1 − (1 − u) · (1 − c·q)        that she comes forward in a period
    hazard                 = c · (1 − q) / (1 − c·q)        that she changed, in a period of silence
    survival               = (1 − hazard)ⁿ                  that she has not changed, after n such periods
    survival_if_unprompted = (1 − c) · u / p_unprompted     the same, over a period in which she comes forward

She always answers her first request. Her own probability of replying to later ones has a beta law, so

    p_reply = (α + replies) / (α + β + requests)

With probability ρ, `inertia`, she then repeats the option nearest to her previous weight. Otherwise she
considers the question, and her answer follows the emission law of `model.answers`:

    P(answer | profile) = (1 − ρ) · emission(answer | profile) + ρ · [the answer is that option]

The loop, the filter, the plan and the fit all take these from here. Compiled code calls the functions with
numbers, and Python may call them with arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.config.schema import Investor
from roboadvise_cli.model.events import Event
from roboadvise_cli.model.portfolios import PortfolioTable, WeightIndex, nearest_column
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import compile_inline

NO_WEIGHT = -1.0  # in place of a previous weight, before there is one


class Behaviour(NamedTuple):
    change: float = 0.0
    inertia: float = 0.0
    response: float = 1.0  # this and the next are the beta law's mean and deviation
    response_sd: float = 0.0
    after_change: float = 0.0
    otherwise: float = 0.0


def behaviour_of(investor: Investor) -> Behaviour:
    settings = dict(investor) | dict(investor.initiative)
    return Behaviour(*(settings[name] for name in Behaviour._fields))


@compile_inline
def p_unprompted(behaviour: Behaviour, changed: Any) -> Any:
    """Return the probability that she comes forward in a period.

    `changed` says whether she has changed in this period, or how likely that is.
    """
    return behaviour.otherwise + (1 - behaviour.otherwise) * behaviour.after_change * changed


@compile_inline
def may_ignore(previous: Any) -> Any:
    """Return whether she may ignore a request, given her previous weight. She always answers the first."""
    return previous != NO_WEIGHT


@compile_inline
def p_reply(behaviour: Behaviour, asks: Any, replies: Any) -> Any:
    """Return the probability that she replies, given her record since her first answer."""
    if not behaviour.response_sd:
        return behaviour.response + 0.0 * asks
    strength = behaviour.response * (1 - behaviour.response) / behaviour.response_sd**2 - 1  # α + β
    return (behaviour.response * strength + replies) / (strength + asks)


@compile_inline
def hazard(behaviour: Behaviour) -> float:
    """Return the share of a belief that one period of silence gives back to the prior."""
    return (
        behaviour.change
        * (1 - behaviour.after_change)
        / (1 - behaviour.change * behaviour.after_change + 1e-300)
    )


@compile_inline
def survival_over(behaviour: Behaviour, gap: Any) -> Any:
    return (1 - hazard(behaviour)) ** gap


@compile_inline
def survival_until_unprompted(behaviour: Behaviour, gap: Any) -> Any:
    """Return `survival_over` for a gap that ends as she comes forward.

    If the model rules that out, it says nothing.
    """
    unprompted = p_unprompted(behaviour, behaviour.change)
    survival_if_unprompted = (1 - behaviour.change) * (
        behaviour.otherwise / unprompted if unprompted else 1.0
    )
    return survival_over(behaviour, np.maximum(gap - 1.0, 0.0)) * survival_if_unprompted


def survival_by_gap(behaviour: Behaviour, count: int) -> Floats:
    """Return `survival_over` for gaps of 0 to `count` - 1 periods."""
    return np.asarray(survival_over(behaviour, np.arange(count)), float)


@compile_inline
def p_inertia(behaviour: Behaviour, previous: Any, asked: Any) -> Any:
    """Return the chance that she does not think again, given the weight of her previous answer."""
    return behaviour.inertia * (previous != NO_WEIGHT) * asked


@compile_inline
def repeated_answer(options: WeightIndex, state: int, previous: float) -> int:
    """Return the answer that she gives by inertia: the option nearest to her previous weight."""
    return nearest_column(options, state, previous)


def repeated_answers(options: WeightIndex, state: int, previous: Floats) -> Ints:
    """Return `repeated_answer` for each of these weights. Where there is none, the result means nothing."""
    weights, index = np.unique(previous.clip(0), return_inverse=True)
    return np.array([repeated_answer(options, state, weight) for weight in weights], np.int64)[index]


@compile_inline
def p_repeat(behaviour: Behaviour, options: WeightIndex, previous: float, event: Event) -> float:
    """Return the chance that she gives this event's answer without thinking, whoever she is."""
    probability: float = p_inertia(behaviour, previous, event.asked)
    if (
        probability
        and repeated_answer(options, event.state, previous) == options.column[event.state, event.answer]
    ):
        return probability
    return 0.0


@compile_inline
def with_inertia(considered: Any, probability: Any, repeats: Any) -> Any:
    """Return the mixture of what a `considered` answer gives and what one that `repeats` her last gives."""
    return (1 - probability) * considered + probability * repeats


def next_answer(
    behaviour: Behaviour, considered: Floats, offer: PortfolioTable, state: int, previous: Floats
) -> Floats:
    """Return the laws of her answer to a request, from those of a considered answer over the levels, one a
    row.
    """
    repeats = offer.levels[state].answers == repeated_answers(offer.weight_index, state, previous)[:, None]
    return np.asarray(with_inertia(considered, p_inertia(behaviour, previous, True)[:, None], repeats))
