"""The rules that stand between any advisor and what the client holds. docs/real-data.md states them."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.behaviour import NO_WEIGHT
from roboadvise_cli.model.events import starts_of
from roboadvise_cli.model.feasible import Catalogue, EfficientFrontier
from roboadvise_cli.model.holdable import her_answer_stands
from roboadvise_cli.model.portfolios import PortfolioTable
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.reading.choice_log import ChoiceLog
from roboadvise_cli.support.arrays import Flags, Floats, Ints

_FRONTIER_POINTS = 41
_ONE_STEP = 1.001


class Portfolios(NamedTuple):
    """One in each row, as it is in the state of the moment."""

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
    return Portfolios(table.risk[state], table.holdings[state, :, :assets], table.portfolio[state]).at(
        columns
    )


def chosen(problem: Problem, log: ChoiceLog, state: int) -> Portfolios:
    feasible, choice, none = problem.feasible, log.choice, np.zeros(len(log.choice), np.int64)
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
    """In order of client and time."""

    client: Ints
    here: Flags  # given in the state of the moment
    asked: Flags
    portfolios: Portfolios
    risk_then: Floats  # in the state in which it was given
    unpreferred: Flags  # a portfolio of the catalogue that no θ prefers
    holdings_are_hers: bool  # and not those of the frontier at her weight


class Proposal(NamedTuple):
    """The advisor's, for each client."""

    portfolios: Portfolios
    informed: Flags  # whether anything stands behind the portfolio
    likely: Portfolios  # at the mean of her best weight, where the advisor has a belief
    expected: Floats  # the weight that she would then choose afresh


class Steps(NamedTuple):
    """For a question with few options."""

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
        return np.asarray((high > low + self.margin) & (self.steps_up(low, high) > _ONE_STEP))


class Verdict(NamedTuple):
    advised: Portfolios
    until_then: Portfolios  # to hold until she answers
    answered: Flags
    informed: Flags
    confirm: Flags  # her latest answer is a jump
    doubts: dict[str, Flags]  # each a reason for a review
    overruled: dict[str, Flags]  # each a reason why the advisor's portfolio gave way to hers
    riskier: Flags  # than her latest answer


def safeguard(
    proposal: Proposal,
    answers: Answers,
    tolerance: Tolerance,
    room: float,
    steps: Steps | None,
) -> Verdict:
    """Return what the rules make of the advisor's proposal.

    `room` is what the firm's discretion leaves. With `steps`, a near miss is mended without a review.
    """
    clients, own = len(proposal.informed), answers.portfolios
    here, everywhere = np.flatnonzero(answers.here), np.arange(len(answers.client))
    (latest, answered), (latest_here, answered_here) = (
        _last(answers, rows, clients) for rows in (everywhere, here)
    )
    earlier = here[here != latest_here[answers.client[here]]]
    previous, has_previous = _last(answers, earlier, clients)

    # A portfolio that she keeps choosing is hers, even if the model would never pick it.
    stays = (
        has_previous & answers.unpreferred[latest_here] & (own.number[latest_here] == own.number[previous])
    )
    # A small chance that she wants almost no risk can outweigh all else in the model's utility.
    likely = proposal.likely.unless(own.risk[latest] < proposal.likely.risk, own.at(latest))
    fearful = answered & tolerance.is_far(proposal.portfolios.risk, likely.risk)
    advised = proposal.portfolios.unless(fearful, likely)
    advised = _nudged(advised, answers, here, tolerance, steps) if steps else advised
    advised = advised.unless(stays, own.at(latest_here))
    stands = her_answer_stands(room, advised.risk, np.where(answered, own.risk[latest], NO_WEIGHT))
    advised = advised.unless(stands, own.at(latest))

    above, below, turnover = _excess(advised, answers, here, tolerance) > 0
    riskiest = np.where(answered, 0.0, -1.0)
    np.maximum.at(riskiest, answers.client, answers.risk_then)
    far = {
        "portfolio is far riskier than any that you chose in a market like this": above,
        "portfolio is far safer than any that you chose in a market like this": below,
        "holdings are far from any that you chose in a market like this": turnover,
        "portfolio is far riskier than any that you ever chose": tolerance.is_far(riskiest, advised.risk),
        "portfolio is far safer than you last chose, and than you are likely to choose now": tolerance.is_far(
            advised.risk, np.minimum(own.risk[latest], proposal.expected)
        ),
    }
    doubts = {"We have no answer from you yet, so we cannot advise you": ~answered}
    doubts |= {f"Our model's {words}": applies & ~stands for words, applies in far.items()}

    jumps = _excess(own.at(latest_here), answers, earlier, tolerance)
    confirm = (jumps[: 2 + answers.holdings_are_hers] > 0).any(axis=0)
    confirm &= np.bincount(answers.client[earlier], minlength=clients) >= 2
    confirm &= answers.asked[latest_here]  # a change that she made herself needs no confirming

    # Until she answers she holds no more risk than she last chose, nor than before an unconfirmed jump.
    fallback = latest
    for rows, counts in ((latest_here, answered_here & (room >= 0)), (previous, confirm)):
        fallback = np.where(counts & (own.risk[rows] < own.risk[fallback]), rows, fallback)
    informed = proposal.informed | stays
    unfit = np.any(list(doubts.values()), axis=0) | ~informed | (advised.risk > own.risk[fallback])
    bound = "We hold what you last chose" if room < 0 else "We take no more risk for you than you last chose"
    overruled = {
        bound: stands,
        "You chose this portfolio the last two times, so you stay in it": stays,
        "This most likely suits you, by all your answers": fearful,
    }
    riskier = answered & (advised.risk > own.risk[latest] + 1e-9)
    until_then = advised.unless(unfit, own.at(fallback))
    return Verdict(advised, until_then, answered, informed, confirm, doubts, overruled, riskier)


def _nudged(
    advised: Portfolios, answers: Answers, rows: Ints, tolerance: Tolerance, steps: Steps
) -> Portfolios:
    """Advice that lies only a little beyond the tolerance becomes the nearest that is within it."""
    above, below = _excess(advised, answers, rows, tolerance)[:2]
    risks = steps.portfolios.risk
    safer, riskier = (
        np.searchsorted(risks, advised.risk - above) - 1,
        np.searchsorted(risks, advised.risk + below),
    )
    places = np.where(above > 0, safer, riskier).clip(0, len(risks) - 1)
    return advised.unless((above + below > 0) & (above + below <= steps.slack), steps.portfolios.at(places))


def _last(answers: Answers, rows: Ints, clients: int) -> tuple[Ints, Flags]:
    """For each client: the last of these rows that is hers, and whether there is one."""
    starts = starts_of(answers.client[rows], clients)
    return np.r_[0, rows][starts[1:]], np.diff(starts) > 0


def _excess(portfolios: Portfolios, answers: Answers, rows: Ints, tolerance: Tolerance) -> Floats:
    """Return how much of each distance of `_outside` is beyond the tolerance.

    None is, for a portfolio within one step of the menu from an answer among these rows.
    """
    excess = (_outside(portfolios, answers, rows) - tolerance.margin).clip(0)
    rows = rows[excess.max(axis=0)[answers.client[rows]] > 0]
    steps = tolerance.steps_up(answers.portfolios.risk[rows], portfolios.risk[answers.client[rows]])
    excess[:, answers.client[rows[(np.abs(steps) <= _ONE_STEP) & (len(tolerance.menu) > 1)]]] = 0
    return np.asarray(excess)


def _outside(portfolios: Portfolios, answers: Answers, rows: Ints) -> Floats:
    """(3, clients): how far each lies above and below the risks of her answers among these rows, and the
    one-way turnover that would bring it within their range of holdings.
    """

    def columns(one: Portfolios) -> Floats:
        safe = [1 - one.holdings.sum(axis=1)] if one.holdings.shape[1] else []
        return np.array([one.risk, *one.holdings.T, *safe])

    given, judged = columns(answers.portfolios.at(rows)), columns(portfolios)
    firsts = np.flatnonzero(np.diff(answers.client[rows], prepend=-1))
    above, below, who = np.zeros_like(judged), np.zeros_like(judged), answers.client[rows[firsts]]
    if len(rows):
        above[:, who] = (judged[:, who] - np.maximum.reduceat(given, firsts, axis=1)).clip(0)
        below[:, who] = (np.minimum.reduceat(given, firsts, axis=1) - judged[:, who]).clip(0)
    return np.array([above[0], below[0], (above + below)[1:].sum(axis=0) / 2])
