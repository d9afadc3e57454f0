"""The rule of consent: how far a portfolio may lie from one that she chose herself."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roboadvise_cli.model.feasible import EfficientFrontier
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.studies.advise.held import Portfolios, proposed
from roboadvise_cli.support.arrays import Flags, Floats

_ONE_STEP = 1.001
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Consent:
    """A portfolio is near hers if it is within the tolerance, or within one step of her scale."""

    problem: Problem
    state: int
    tolerance: float
    holdings_are_hers: bool  # she named them, and not just a weight

    def are_far(self, portfolios: Portfolios, hers: Portfolios) -> Flags:
        far = self._distance(portfolios, hers) > self.tolerance + _ROUNDING
        if len(self._scale) > 1:
            steps = self._place(portfolios.risk[far]) - self._place(hers.risk[far])
            far[far] = np.abs(steps) > _ONE_STEP
        return far

    def limited(self, wanted: Portfolios, hers: Portfolios) -> Portfolios:
        """Return the portfolios, with each that is far from hers brought back to the limit."""
        far = self.are_far(wanted, hers)
        if not far.any():
            return wanted
        if self.holdings_are_hers and isinstance(self.problem.feasible, EfficientFrontier):
            at_limit = self._part_of_the_way(wanted, hers, self.problem.feasible)
        else:
            at_limit = self._last_within_reach(wanted, hers)
        return wanted.unless(far, at_limit.unless(self.are_far(at_limit, hers), hers))

    @cached_property
    def _scale(self) -> Floats:
        """Return the rising weights that she can answer with. It is empty if she can give any."""
        offer = self.problem.offer
        return offer.levels[self.state].risk if offer.listed else self.problem.feasible.menu(self.state)

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        """Return weights, and their places on the scale. Beyond its ends, the last step repeats."""
        scale = self._scale
        below, above = -1 / (scale[1] - scale[0]), len(scale) - 1 + 1 / (scale[-1] - scale[-2])
        return np.r_[scale[0] - 1, scale, scale[-1] + 1], np.r_[below, np.arange(len(scale)), above]

    def _place(self, weight: Floats) -> Floats:
        return np.interp(weight, *self._steps)

    def _distance(self, portfolios: Portfolios, hers: Portfolios) -> Floats:
        """Return the difference in weight; or the share of her wealth that would move, if that is more."""
        in_weight = np.abs(portfolios.risk - hers.risk)
        if not self.holdings_are_hers:
            return np.asarray(in_weight)
        trades = portfolios.holdings - hers.holdings
        turnover = (np.abs(trades).sum(axis=1) + np.abs(trades.sum(axis=1))) / 2
        return np.asarray(np.maximum(in_weight, turnover))

    def _part_of_the_way(
        self, wanted: Portfolios, hers: Portfolios, frontier: EfficientFrontier
    ) -> Portfolios:
        share = self.tolerance / self._distance(wanted, hers).clip(max(self.tolerance, _ROUNDING))
        holdings = hers.holdings + share[:, None] * (wanted.holdings - hers.holdings)
        return Portfolios(frontier.risks_of(self.state, holdings, at_most=np.inf), holdings, wanted.number)

    def _last_within_reach(self, wanted: Portfolios, hers: Portfolios) -> Portfolios:
        """Return the farthest portfolio towards the wanted one whose weight is still near hers."""
        low, high = hers.risk - self.tolerance, hers.risk + self.tolerance
        if len(self._scale) > 1:
            weights, places = self._steps
            low = np.minimum(low, np.interp(self._place(hers.risk) - 1, places, weights))
            high = np.maximum(high, np.interp(self._place(hers.risk) + 1, places, weights))
        feasible = self.problem.feasible
        table = self.problem.choices if feasible.names else feasible.by_weight
        levels = table.levels[self.state]
        from_above = np.searchsorted(levels.risk, np.minimum(high, wanted.risk) + _ROUNDING) - 1
        from_below = np.searchsorted(levels.risk, np.maximum(low, wanted.risk) - _ROUNDING)
        level = np.where(wanted.risk > hers.risk, from_above, from_below).clip(0, len(levels.risk) - 1)
        found = proposed(self.problem, table, self.state, levels.answers[level])
        wrong_way = (found.risk - hers.risk) * (wanted.risk - hers.risk) < 0
        return found.unless(wrong_way, hers)
