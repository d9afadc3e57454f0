"""The rules that stand between any advisor and what the client holds.

docs/explanation/advice.md states them.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.actions import latest_answer_binds
from roboadvise_cli.model.behaviour import NO_WEIGHT
from roboadvise_cli.model.events import Histories
from roboadvise_cli.model.feasible import Catalogue, EfficientFrontier
from roboadvise_cli.model.portfolios import PortfolioTable
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Flags, Floats, Ints

_FRONTIER_POINTS = 41
_ONE_STEP = 1.001


class Portfolios(NamedTuple):
    """One portfolio in each row, as it is in the present state."""

    risk: Floats  # on the scale of 0 to 1
    holdings: Floats  # (rows, assets); no columns unless the market names its assets
    number: Ints  # in the catalogue, if there is one

    def at(self, rows: Ints) -> "Portfolios":
        return Portfolios(self.risk[rows], self.holdings[rows], self.number[rows])

    def unless(self, swapped: Flags, others: "Portfolios") -> "Portfolios":
        return Portfolios(
            np.where(swapped, others.risk, self.risk),
            np.where(swapped[:, None], others.holdings, self.holdings),
            np.where(swapped, others.number, self.number),
        )


def proposed(problem: Problem, table: PortfolioTable, state: int, columns: Ints) -> Portfolios:
    assets = len(problem.feasible.market.assets or ())
    numbers = table.portfolio[state].astype(np.int32)
    return Portfolios(table.risk[state], table.holdings[state, :, :assets], numbers).at(columns)


def chosen(problem: Problem, choice: Floats, state: int) -> Portfolios:
    """Return the portfolios that these entries of a log's column `choice` stand for, in this state."""
    feasible, none = problem.feasible, np.zeros(len(choice), np.int32)
    if isinstance(feasible, Catalogue):
        return Portfolios(feasible.risks(state), feasible.holdings, np.arange(len(feasible.names))).at(
            choice.astype(int)
        )
    if not isinstance(feasible, EfficientFrontier):
        return Portfolios(choice, np.empty((len(choice), 0)), none)
    if choice.ndim > 1:
        return Portfolios(feasible.risks_of(state, choice, at_most=np.inf), choice, none)
    # A weight stands for the point of the frontier that has it.
    tables = feasible.offer(np.linspace(0, 1, _FRONTIER_POINTS)), problem.choices
    risks, places = np.unique(np.concatenate([table.risk[state] for table in tables]), return_index=True)
    points = np.concatenate([table.holdings[state] for table in tables])[places]
    return Portfolios(choice, np.column_stack([np.interp(choice, risks, asset) for asset in points.T]), none)


class Answers(NamedTuple):
    """The clients' own choices.

    Arrays have an entry for each row of the events, and a spare one for -1.
    """

    histories: Histories
    here: Flags  # whether the row has an answer that was given in the present state; it has no spare entry
    portfolios: Portfolios
    risk_then: Floats  # in the state in which it was given
    unpreferred: Flags  # a portfolio of the catalogue that no θ prefers
    holdings_are_hers: bool  # and not those of the frontier at her weight


class Proposal(NamedTuple):
    """What the advisor would have each client hold, before the rules."""

    portfolios: Portfolios
    informed: Flags  # whether anything stands behind the portfolio
    likely: Portfolios  # at the mean of her best weight, where the advisor has a belief
    expected: Floats  # the weight that she would then choose if asked


class Steps(NamedTuple):
    """What is needed to mend a near miss, for a question with few options."""

    slack: float  # how far an answer may lie from what she wants, for want of a nearer option
    portfolios: Portfolios  # the advisor's, by rising risk


class Tolerance(NamedTuple):
    """How far apart two weights may lie before they count as far. One step of a menu never does."""

    margin: float
    menu: Floats  # the rising weights that can be held; empty if any can

    def steps_up(self, low: Floats, high: Floats) -> Floats:
        """Return the steps of the menu from `low` up to `high`. Beyond its ends, the last step repeats."""
        if len(self.menu) < 2:
            return np.where(high == low, 0, np.copysign(np.inf, high - low))
        places = np.r_[-1 / np.diff(self.menu[:2]), np.arange(len(self.menu)), 1 / np.diff(self.menu[-2:])]
        places[-1] += len(self.menu) - 1
        weights = np.r_[self.menu[0] - 1, self.menu, self.menu[-1] + 1]
        return np.interp(high, weights, places) - np.interp(low, weights, places)

    def is_far(self, low: Floats, high: Floats) -> Flags:
        """Return whether each `high` lies far above its `low`."""
        far = np.asarray(high > low + self.margin)
        far[far] = self.steps_up(low[far], high[far]) > _ONE_STEP
        return far


class Review(Enum):
    """Lists why a person should speak to the client."""

    NO_ANSWER = auto()
    RISKIER_THAN_HERE = auto()
    SAFER_THAN_HERE = auto()
    OTHER_HOLDINGS = auto()
    RISKIER_THAN_EVER = auto()
    SAFER_THAN_LIKELY = auto()


class Override(Enum):
    """Lists why the advisor's portfolio gave way to another."""

    DISCRETION = auto()
    CHOSEN_TWICE = auto()
    TOO_CONSERVATIVE = auto()


class Verdict(NamedTuple):
    """What the rules make of each client."""

    advised: Portfolios
    until_then: Portfolios  # to hold until she answers
    answered: Flags
    informed: Flags
    confirm: Flags  # her latest answer is a jump
    reviews: dict[Review, Flags]
    overrides: dict[Override, Flags]
    latest_weight: Floats  # of her latest answer, or `NO_WEIGHT`

    @property
    def riskier(self) -> Flags:
        """Return whether each client's advice is riskier than her latest answer."""
        return np.asarray(self.answered & (self.advised.risk > self.latest_weight + 1e-9))


def safeguard(
    proposal: Proposal, answers: Answers, tolerance: Tolerance, max_excess_weight: float, steps: Steps | None
) -> Verdict:
    """Return what the rules make of the advisor's proposal.

    `max_excess_weight` is what the firm's discretion leaves. With `steps`, a near miss is mended without a
    review.
    """
    histories, own = answers.histories, answers.portfolios
    latest, latest_here = histories.latest(histories.answered), histories.latest(answers.here)
    earlier = answers._replace(histories=histories.before(latest_here))
    previous, answered = earlier.histories.latest(answers.here), latest >= 0

    # A portfolio that she keeps choosing is hers, even if the model would never pick it.
    stays = (
        (previous >= 0) & answers.unpreferred[latest_here] & (own.number[latest_here] == own.number[previous])
    )
    # A small chance that she wants almost no risk can outweigh all else in the model's utility.
    likely = proposal.likely.unless(own.risk[latest] < proposal.likely.risk, own.at(latest))
    too_conservative = answered & tolerance.is_far(proposal.portfolios.risk, likely.risk)
    advised = proposal.portfolios.unless(too_conservative, likely)
    advised = _nudged(advised, answers, tolerance, steps) if steps else advised
    advised = advised.unless(stays, own.at(latest_here))
    latest_weight = np.where(answered, own.risk[latest], NO_WEIGHT)
    stands = latest_answer_binds(max_excess_weight, advised.risk, latest_weight)
    advised = advised.unless(stands, own.at(latest))

    above, below, turnover = _excess(advised, answers, tolerance) > 0
    riskiest = histories.reduce(np.maximum, answers.risk_then[:-1], histories.answered, -1.0)
    far = {
        Review.RISKIER_THAN_HERE: above,
        Review.SAFER_THAN_HERE: below,
        Review.OTHER_HOLDINGS: turnover,
        Review.RISKIER_THAN_EVER: tolerance.is_far(riskiest, advised.risk),
        Review.SAFER_THAN_LIKELY: tolerance.is_far(
            advised.risk, np.minimum(own.risk[latest], proposal.expected)
        ),
    }
    reviews = {Review.NO_ANSWER: ~answered} | {why: applies & ~stands for why, applies in far.items()}

    jumps = _excess(own.at(latest_here), earlier, tolerance)[: 2 + answers.holdings_are_hers]
    confirm = (jumps.max(axis=0) > 0) & (earlier.histories.tally(answers.here) >= 2)
    confirm &= np.r_[histories.events.asked, False][latest_here]  # a change of her own needs no confirming

    # Until she answers she holds no more risk than she last chose, nor than before an unconfirmed jump.
    fallback = latest
    for rows, counts in ((latest_here, (latest_here >= 0) & (max_excess_weight >= 0)), (previous, confirm)):
        fallback = np.where(counts & (own.risk[rows] < own.risk[fallback]), rows, fallback)
    informed = proposal.informed | stays
    unfit = np.any(list(reviews.values()), axis=0) | ~informed | (advised.risk > own.risk[fallback])
    overrides = {
        Override.DISCRETION: stands,
        Override.CHOSEN_TWICE: stays,
        Override.TOO_CONSERVATIVE: too_conservative,
    }
    until_then = advised.unless(unfit, own.at(fallback))
    return Verdict(advised, until_then, answered, informed, confirm, reviews, overrides, latest_weight)


def _nudged(advised: Portfolios, answers: Answers, tolerance: Tolerance, steps: Steps) -> Portfolios:
    """Return the advice, with any that lies only a little beyond the tolerance moved to just within it."""
    above, below = _excess(advised, answers, tolerance)[:2]
    risks = steps.portfolios.risk
    safer = np.searchsorted(risks, advised.risk - above) - 1
    riskier = np.searchsorted(risks, advised.risk + below)
    nearest = np.where(above > 0, safer, riskier).clip(0, len(risks) - 1)
    return advised.unless((above + below > 0) & (above + below <= steps.slack), steps.portfolios.at(nearest))


def _excess(portfolios: Portfolios, answers: Answers, tolerance: Tolerance) -> Floats:
    """Return how much of each distance of `_outside` is beyond the tolerance.

    None is, for a portfolio within one step of the menu from any of her answers in this state.
    """
    excess = (_outside(portfolios, answers) - tolerance.margin).clip(0)
    if len(tolerance.menu) > 1:
        far = np.flatnonzero(excess.max(axis=0))
        index, rows = answers.histories.select(far).all_rows()
        steps = tolerance.steps_up(answers.portfolios.risk[rows], portfolios.risk[far[index]])
        excess[:, far[index[answers.here[rows] & (np.abs(steps) <= _ONE_STEP)]]] = 0
    return np.asarray(excess)


def _outside(portfolios: Portfolios, answers: Answers) -> Floats:
    """Return three distances from each portfolio to the range of her answers in this state.

    They are how far its risk lies above that range, how far below, and the one-way turnover that would bring
    its holdings within it. All are 0 if she has no such answer.
    """

    def columns(one: Portfolios) -> list[Floats]:
        safe = [1 - one.holdings.sum(axis=1)] if one.holdings.shape[1] else []
        return [one.risk, *one.holdings.T, *safe]

    histories, given, judged = answers.histories, columns(answers.portfolios), np.array(columns(portfolios))
    most = np.array([histories.reduce(np.maximum, one[:-1], answers.here, -np.inf) for one in given])
    least = np.array([histories.reduce(np.minimum, one[:-1], answers.here, np.inf) for one in given])
    above, below = (np.where(least <= most, gap, 0).clip(0) for gap in (judged - most, least - judged))
    return np.array([above[0], below[0], (above + below)[1:].sum(axis=0) / 2])
