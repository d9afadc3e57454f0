"""The rules that stand between any advisor and what the client holds.

docs/explanation/advice.md states them.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.actions import latest_answer_binds, max_excess_weight_of
from roboadvise_cli.model.behaviour import NO_WEIGHT
from roboadvise_cli.model.events import Histories
from roboadvise_cli.studies.advise.consent import Consent
from roboadvise_cli.studies.advise.held import Portfolios
from roboadvise_cli.support.arrays import Flags, Floats, Ints


class Answers(NamedTuple):
    """The clients' own choices. Arrays have an entry for each row of the events, and a spare one for -1."""

    histories: Histories
    here: Flags  # whether the row has an answer that was given in the present state; it has no spare entry
    portfolios: Portfolios
    unpreferred: Flags  # a portfolio of the catalogue that no θ prefers


class Override(Enum):
    """Lists why the advisor's portfolio gave way to another."""

    DISCRETION = auto()
    CHOSEN_TWICE = auto()
    CONSENT = auto()


class Verdict(NamedTuple):
    """What the rules make of each client."""

    advised: Portfolios
    until_then: Portfolios  # to hold until she answers
    answered: Flags
    informed: Flags
    confirm: Flags  # her latest answer is a jump
    overrides: dict[Override, Flags]
    latest_weight: Floats  # of her latest answer, or `NO_WEIGHT`
    forgone: Floats  # the utility in a period that the limit of her consent costs, as the advisor sees it

    @property
    def riskier(self) -> Flags:
        """Return whether each client's advice is riskier than her latest answer."""
        return np.asarray(self.answered & (self.advised.risk > self.latest_weight + 1e-9))


def safeguard(proposal: Portfolios, theta: Floats, answers: Answers, consent: Consent) -> Verdict:
    """Return what the rules make of the advisor's proposal. `theta` is its estimate, or NaN."""
    histories, own = answers.histories, answers.portfolios
    latest, latest_here = histories.latest(histories.answered), histories.latest(answers.here)
    previous = histories.before(latest_here).latest(answers.here)
    answered = latest >= 0

    # A portfolio that she keeps choosing is hers, even if the model would never pick it.
    chosen_twice = (previous >= 0) & (own.number[latest_here] == own.number[previous])
    stays = chosen_twice & answers.unpreferred[latest_here]
    wanted = proposal.unless(stays, own.at(latest_here))

    latest_weight = np.where(answered, own.risk[latest], NO_WEIGHT)
    stands = latest_answer_binds(max_excess_weight_of(consent.problem), wanted.risk, latest_weight)
    wanted = wanted.unless(stands, own.at(latest))

    hers = wanted.unless(answered, own.at(latest))
    limited = consent.are_far(wanted, hers)
    advised = consent.limited(wanted, hers)

    # Until she answers she holds no more risk than she last chose, nor than before an unconfirmed jump.
    confirm = _is_jump(answers, latest_here, consent)
    fallback = np.where(confirm & (own.risk[previous] < own.risk[latest]), previous, latest)
    informed = ~np.isnan(theta) | stays
    unfit = ~answered | ~informed | (advised.risk > own.risk[fallback])
    return Verdict(
        advised=advised,
        until_then=advised.unless(unfit, own.at(fallback)),
        answered=answered,
        informed=informed,
        confirm=confirm,
        overrides={Override.CONSENT: limited, Override.DISCRETION: stands, Override.CHOSEN_TWICE: stays},
        latest_weight=latest_weight,
        forgone=_forgone(wanted, advised, limited & ~np.isnan(theta), theta, consent),
    )


def _is_jump(answers: Answers, rows: Ints, consent: Consent) -> Flags:
    """Return whether the answer in each row was asked for, and is far outside the range of two or more
    before.
    """
    own, earlier = answers.portfolios, answers.histories.before(rows)
    asked = np.r_[earlier.events.asked, False][rows]
    may_jump = asked & (earlier.tally(answers.here) >= 2)

    def within_range(values: Floats) -> Floats:
        least = earlier.reduce(np.minimum, values[:-1], answers.here, np.inf)
        most = earlier.reduce(np.maximum, values[:-1], answers.here, -np.inf)
        return np.where(may_jump, values[rows].clip(least, most), values[rows])

    nearest = own.at(rows)._replace(risk=within_range(own.risk))
    for asset, holding in enumerate(own.holdings.T):
        nearest.holdings[:, asset] = within_range(holding)
    return consent.are_far(own.at(rows), nearest)


def _forgone(wanted: Portfolios, advised: Portfolios, rows: Flags, theta: Floats, consent: Consent) -> Floats:
    def utility(portfolios: Portfolios) -> Floats:
        mean, dispersion = consent.problem.feasible.moments_of(consent.state, *portfolios.at(rows))
        return mean - theta[rows] * dispersion

    forgone = np.zeros(len(rows))
    forgone[rows] = (utility(wanted) - utility(advised)).clip(0)
    return forgone
