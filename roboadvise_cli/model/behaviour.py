"""What she does at a contact, how likely that was, and how a belief about her is carried over a gap.

In each period she is drawn afresh with the chance c, `change`. She comes forward unasked with the chance q,
`after_change`, if she has just changed, and in any case with the chance a, `otherwise`. So

    forward         = 1 − (1 − a) · (1 − c·q)          the chance of that in a period
    fading          = c · (1 − q) / (1 − c·q)          that she changed, in a period of silence
    kept            = (1 − fading)ⁿ                    that she is who she was, after n such periods
    kept_if_forward = (1 − c) · a / forward            the same, over a period in which she comes forward

Her own chance of replying to an ask has a beta law. Her first answer aside, which is certain,

    reply_chance = (α + replies) / (α + β + asks)

Once she has answered, she meets an ask by habit with the chance h, `inertia`, and then gives the option
nearest to her previous weight. Otherwise her answer is fresh, and follows its law in `answers`:

    P(answer | profile) = (1 − h) · fresh(answer | profile) + h · [the answer is that option]

The loop, the filter, the plan, the forecast and the fit all take these from here. Compiled code calls the
helpers with numbers, and Python may call them with arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.config.schema import Investor
from roboadvise_cli.model.events import Event
from roboadvise_cli.model.portfolios import Ladder, PortfolioTable, nearest_column
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper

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


@helper
def forward_chance(her: Behaviour, changed: Any) -> Any:
    """`changed` says whether she has changed in this period, or how likely that is."""
    return her.otherwise + (1 - her.otherwise) * her.after_change * changed


@helper
def may_ignore(previous: Any) -> Any:
    """Return whether she may ignore a request, given her previous weight. She always answers the first."""
    return previous != NO_WEIGHT


@helper
def reply_chance(her: Behaviour, asks: Any, replies: Any) -> Any:
    """From her record since her first answer."""
    if not her.response_sd:
        return her.response + 0.0 * asks
    strength = her.response * (1 - her.response) / her.response_sd**2 - 1  # α + β
    return (her.response * strength + replies) / (strength + asks)


@helper
def fading(her: Behaviour) -> float:
    """The share of a belief that one period of silence gives back to the prior."""
    return her.change * (1 - her.after_change) / (1 - her.change * her.after_change + 1e-300)


@helper
def kept_over(her: Behaviour, gap: Any) -> Any:
    return (1 - fading(her)) ** gap


@helper
def kept_until_forward(her: Behaviour, gap: Any) -> Any:
    """`kept_over`, for a gap that ends as she comes forward. If she never should, it says nothing."""
    forward = forward_chance(her, her.change)
    kept_if_forward = (1 - her.change) * (her.otherwise / forward if forward else 1.0)
    return kept_over(her, np.maximum(gap - 1.0, 0.0)) * kept_if_forward


def kept_by_gap(her: Behaviour, count: int) -> Floats:
    """`kept_over` for gaps of 0 to `count` - 1 periods, with the same last digit on every processor."""
    return np.cumprod(np.r_[1.0, np.full(count - 1, 1 - fading(her))], dtype=float)


@helper
def habit(her: Behaviour, previous: Any, asked: Any) -> Any:
    """The chance that she does not think again, given the weight of her previous answer."""
    return her.inertia * (previous != NO_WEIGHT) * asked


@helper
def repeated_answer(options: Ladder, state: int, previous: float) -> int:
    """Return the answer that she gives by inertia: the option nearest to her previous weight."""
    return nearest_column(options, state, previous)


def repeated_answers(options: Ladder, state: int, previous: Floats) -> Ints:
    """Return `repeated_answer` for each of these weights. Where there is none, the result means nothing."""
    weights, index = np.unique(previous.clip(0), return_inverse=True)
    return np.array([repeated_answer(options, state, weight) for weight in weights], np.int64)[index]


@helper
def by_habit(her: Behaviour, options: Ladder, previous: float, event: Event) -> float:
    """The chance that she gives this event's answer without thinking, whoever she is."""
    chance: float = habit(her, previous, event.asked)
    if (
        chance
        and repeated_answer(options, event.state, previous) == options.column[event.state, event.answer]
    ):
        return chance
    return 0.0


@helper
def with_habit(fresh: Any, chance: Any, repeats: Any) -> Any:
    """What an answer comes to, from what a `fresh` one does and what one does that `repeats` her last."""
    return (1 - chance) * fresh + chance * repeats


def next_answer(her: Behaviour, fresh: Floats, offer: PortfolioTable, state: int, previous: Floats) -> Floats:
    """From the laws of a fresh answer over the levels, one a row, to those of her answer to an ask."""
    repeats = offer.levels[state].answers == repeated_answers(offer.ladder, state, previous)[:, None]
    return np.asarray(with_habit(fresh, habit(her, previous, True)[:, None], repeats))
