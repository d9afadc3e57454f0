"""The law of her answer in each state, given her profile: her θ and her kind.

An answer is a column of the `Offer`. It comes about in two steps. She picks a portfolio, and errs in θ,
as in the paper, or in the weight. Then, with the chance of a lapse, a portfolio that has nothing to do with
her θ takes its place.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from roboadvise_cli.config.schema import Mistakes
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.grids import nearest
from roboadvise_cli.model.investor import Population, ThetaSet, scaled
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.portfolios import Levels
from roboadvise_cli.model.window import Window, build_window
from roboadvise_cli.support.arrays import Floats, Ints

NO_RISK = 0.005  # an ideal weight this small means that she wants no risk at all


@dataclass(frozen=True)
class _ThetaMistakes:
    """She acts on a wrong θ, and picks the offered portfolio that is nearest to its best."""

    window: Window

    def picks(self, offer: Offer, state: int) -> Floats:
        best = offer.choices.levels[state]
        offered = offer.levels[state]
        picked = offered.nearest(best.risk) if offer.listed else np.arange(len(best.risk))
        picks = np.zeros((len(offer.choices.theta), len(offered.risk)))
        np.add.at(picks.T, picked, by_portfolio(self.window.matrix, best).T)
        return picks


@dataclass(frozen=True)
class _WeightMistakes:
    """She aims at a weight, and misses it by normal noise."""

    sd: float
    bias: float  # in θ
    around_ideal: bool  # whether she aims at her ideal weight, even where the limits forbid it

    def picks(self, offer: Offer, state: int) -> Floats:
        choices = offer.choices
        aims = aims_of(choices.ideal[state]) if self.around_ideal else choices.risk[state]
        biased = nearest(choices.theta, choices.theta + self.bias)
        return aiming(offer.levels[state], aims[biased], self.sd)


@dataclass(frozen=True)
class _OfferedLaw:
    """The law of one kind's answer in one state, where it depends on the portfolios on offer."""

    mistakes: _ThetaMistakes | _WeightMistakes
    lapse: float
    lapse_shares: tuple[float, ...] | None
    offer: Offer
    state: int

    @property
    def around_ideal(self) -> bool:
        return isinstance(self.mistakes, _WeightMistakes) and self.mistakes.around_ideal

    @property
    def matrix(self) -> Floats:
        """Return the probability of each answer (columns), given her true θ (rows)."""
        picks = self.mistakes.picks(self.offer, self.state)
        landing = self.offer.landing(self.state, self.lapse_shares)
        law = np.zeros((len(picks), self.offer.risk.shape[1]))
        law[:, self.offer.levels[self.state].answers] = with_lapses(picks, self.lapse, landing)
        return law


# In the paper her answer is the portfolio of the θ that she acts on, so the window is its whole law.
_KindLaw = Window | _OfferedLaw


@dataclass(frozen=True, eq=False)
class AnswerLaw:
    """The law of her answer in one state, for every profile."""

    theta_set: ThetaSet
    scale: float  # her θ in this state, as a multiple of her own
    kinds: tuple[_KindLaw, ...]

    @cached_property
    def true(self) -> Ints:
        """Return her θ in the state, as an index into Θ. The shape is (profiles,)."""
        return scaled(self.theta_set, self.scale, len(self.kinds))

    @cached_property
    def theta(self) -> Floats:
        return self.theta_set.values[self.true]

    @property
    def window(self) -> Window | None:
        """Return the window of mistakes if everyone errs just as in the paper, and else None."""
        first, *others = self.kinds
        return first if isinstance(first, Window) and not others else None

    @property
    def around_ideal(self) -> bool:
        """Return whether answers tell apart two values of θ that choose the same portfolio."""
        return any(isinstance(kind, _OfferedLaw) and kind.around_ideal for kind in self.kinds)

    @property
    def flat(self) -> bool:
        """Return whether she picks evenly from a window."""
        return self.window is not None and self.window.flat

    @property
    def matrix(self) -> Floats:
        """Return the probability of each answer (columns), given her profile (rows)."""
        if self.window is not None and self.scale == 1:
            return self.window.matrix
        return _matrix_by_profile(self)

    def by_kind(self) -> Floats:
        """Return the probabilities by kind, her θ in the state, and answer."""
        return np.array([kind.matrix for kind in self.kinds])

    def expected_utility(self, means: Floats, dispersions: Floats) -> Floats:
        """Return for each profile the expected utility of her own choice, given the portfolio of
        each answer.
        """
        worth: Floats = self.matrix @ means - self.theta * (self.matrix @ dispersions)
        return worth


def aims_of(ideal: Floats) -> Floats:
    """Return the centre of her mistakes at each ideal weight. One who wants no risk at all does not err."""
    return np.where(ideal <= NO_RISK, -np.inf, ideal)


def aiming(levels: Levels, aims: Floats, sd: float) -> Floats:
    """Return where an aim lands, with normal noise.

    The two end portfolios take the tails. The shape is (aims, portfolios).
    """
    from scipy.special import ndtr

    below = ndtr((levels.edges[1:-1] - aims[:, None]) / max(sd, 1e-100))
    law = np.ones((len(aims), len(levels.risk)))
    law[:, :-1] = below
    law[:, 1:] -= below
    return law


def with_lapses(law: Floats, lapse: float | Floats, landing: Floats) -> Floats:
    """Return the law of an answer with lapses mixed in.

    Both laws are over portfolios. In a lapse her θ plays no part.
    """
    return (1 - lapse) * law + lapse * landing


def by_portfolio(law: Floats, levels: Levels) -> Floats:
    """Return a law over answers as one over distinct portfolios, row by row."""
    return np.ascontiguousarray(np.add.reduceat(law, levels.answers[::-1], axis=1)[:, ::-1])


@lru_cache(maxsize=16)
def build_answers(
    kinds: tuple[Mistakes, ...], population: Population, offer: Offer, states: tuple[str, ...]
) -> tuple[AnswerLaw, ...]:
    """Return one law for each state. States with the same law share one object, and so one matrix."""
    laws = []
    for state, scale in enumerate(population.scale):
        kind_laws = tuple(
            _law_of_kind(mistakes, per_state(mistakes.r, states)[state], population.theta, offer, state)
            for mistakes in kinds
        )
        laws.append(_shared_law(population.theta, scale, kind_laws))
    return tuple(laws)


_shared_law = lru_cache(maxsize=256)(AnswerLaw)


def _law_of_kind(mistakes: Mistakes, r: float, theta: ThetaSet, offer: Offer, state: int) -> _KindLaw:
    errs: _ThetaMistakes | _WeightMistakes
    if mistakes.distribution == "weight":
        errs = _WeightMistakes(mistakes.sd or 0.0, mistakes.bias, around_ideal=mistakes.centre == "ideal")
    else:
        sd = mistakes.sd if mistakes.distribution == "normal" else None
        window = build_window(theta, r, mistakes.bias, sd)
        if not mistakes.lapse and not offer.listed:
            return window
        errs = _ThetaMistakes(window)
    shares = mistakes.lapse_shares
    if isinstance(shares, dict):
        shares = [shares.get(name, 0.0) for name in offer.names]
    return _OfferedLaw(errs, mistakes.lapse, tuple(shares) if shares else None, offer, state)


@lru_cache(maxsize=8)  # few, as each holds the square of the size of Θ
def _matrix_by_profile(law: AnswerLaw) -> Floats:
    kind_of_profile = np.arange(len(law.true)) % len(law.kinds)
    matrix: Floats = law.by_kind()[kind_of_profile, law.true]
    return matrix
