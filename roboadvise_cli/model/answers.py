"""This module builds the law of her answer in each state, given her profile.

An answer is a column of the `Offer`.

She errs in the weight; or, as in the paper, the θ that she acts on lies in a window around her true θ.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from roboadvise_cli.config.schema import Mistakes
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.grids import nearest, noise_level
from roboadvise_cli.model.investor import Population, ThetaSet, scaled
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.portfolios import Levels
from roboadvise_cli.support.arrays import Flags, Floats, Ints, exp, product

NO_RISK = 0.005  # an ideal weight this small means that she wants no risk at all


@dataclass(frozen=True, eq=False)
class Window:
    """Describes mistakes in θ.

    With true θ number i, she acts on one of the values `first[i]` to `last[i]` of Θ.
    """

    theta: Floats
    centre: Ints  # the value that she is right about on average
    first: Ints
    last: Ints
    lopsided: Flags  # windows whose values are not symmetric about the centre
    sd: float | None  # None for uniform mistakes

    @property
    def width(self) -> Ints:
        return self.last - self.first + 1

    @property
    def flat(self) -> bool:
        """Return whether all values in a window are equally likely."""
        return not self.lopsided.any() and (self.sd is None or int(self.width.max()) == 1)

    @property
    def matrix(self) -> Floats:
        """Return the probability of each θ that she acts on (columns), given her true θ (rows)."""
        return _window_matrix(self)


@lru_cache(maxsize=256)
def build_window(theta_set: ThetaSet, r: float, bias: float, sd: float | None) -> Window:
    theta, noise = theta_set.values, noise_level(theta_set.values)
    centre = nearest(theta, theta + bias)
    middle = theta[centre]
    reach = np.minimum(r, np.minimum(middle - theta[0], theta[-1] - middle)) + noise
    first = np.searchsorted(theta, middle - reach, side="left")
    last = np.searchsorted(theta, middle + reach, side="right") - 1
    # With no neighbour on one side, only the centre itself has the right mean.
    alone = (first == centre) | (last == centre)
    first = np.where(alone, centre, first)
    last = np.where(alone, centre, last)
    lopsided = np.zeros(len(theta), dtype=bool)
    if len(theta) > 2 and np.ptp(np.diff(theta)) > noise:
        for index in range(len(theta)):
            offsets = theta[first[index] : last[index] + 1] - middle[index]
            lopsided[index] = np.abs(offsets + offsets[::-1]).max() > noise
    return Window(theta, centre, first, last, lopsided, sd)


@lru_cache(maxsize=4)  # few, as each holds the square of the size of Θ
def _window_matrix(law: Window) -> Floats:
    if law.sd is None and not law.lopsided.any():
        columns = np.arange(len(law.theta))
        return ((law.first[:, None] <= columns) & (columns <= law.last[:, None])) / law.width[:, None]
    matrix = np.zeros((len(law.theta), len(law.theta)))
    for index, row in enumerate(matrix):
        window = slice(law.first[index], law.last[index] + 1)
        offsets = law.theta[window] - law.theta[law.centre[index]]
        scores = np.zeros(len(offsets)) if law.sd is None else -0.5 * (offsets / max(law.sd, 1e-100)) ** 2
        if law.sd is None and not law.lopsided[index]:
            row[window] = 1 / len(offsets)
            continue
        row[window] = _tilted(scores, offsets) if law.lopsided[index] else _normalised(scores)
    return matrix


def _normalised(log_weights: Floats) -> Floats:
    weights = exp(log_weights - log_weights.max())
    return weights / float(weights.sum())


def _tilted(log_weights: Floats, offsets: Floats) -> Floats:
    """Return the weights times exp(λ·offset), with the λ that makes the mean offset zero."""
    from scipy.optimize import brentq

    offsets = offsets / np.abs(offsets).max()

    def mean(tilt: float) -> float:
        return float(product(_normalised(log_weights + tilt * offsets), offsets))

    if abs(mean(0.0)) < 1e-16:
        return _normalised(log_weights)
    bound = 1.0
    while mean(-bound) > 0 or mean(bound) < 0:
        bound *= 4
    return _normalised(log_weights + brentq(mean, -bound, bound, xtol=1e-15, maxiter=500) * offsets)


@dataclass(frozen=True)
class _Kind:
    """Holds one kind's mistakes in one state."""

    window: Window | None  # for mistakes in θ
    sd: float  # this and the next two, for mistakes in the weight
    bias: float
    around_ideal: bool
    lapse: float
    lapse_shares: tuple[float, ...] | None
    asked: tuple[Offer, int] | None  # what is offered and the state, where the law depends on those

    def matrix(self) -> Floats:
        """Return the probability of each answer (columns), given her true θ (rows)."""
        if self.asked is None:
            assert self.window is not None
            return self.window.matrix
        offer, state = self.asked
        choices, levels = offer.choices, offer.levels[state]
        if self.window is None:
            centres = aims_of(choices.ideal[state]) if self.around_ideal else choices.risk[state]
            picks = aiming(levels, centres[nearest(choices.theta, choices.theta + self.bias)], self.sd)
        else:
            own = choices.levels[state]
            picks = np.zeros((len(choices.theta), len(levels.risk)))
            places = levels.nearest(own.risk) if offer.listed else np.arange(len(own.risk))
            np.add.at(picks.T, places, by_portfolio(self.window.matrix, own).T)
        law = np.zeros((len(choices.theta), offer.risk.shape[1]))
        law[:, levels.answers] = with_lapses(picks, self.lapse, offer.landing(state, self.lapse_shares))
        return law


@dataclass(frozen=True, eq=False)
class AnswerLaw:
    theta_set: ThetaSet
    scale: float
    kinds: tuple[_Kind, ...]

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
        return self.kinds[0].window if len(self.kinds) == 1 and not self.kinds[0].asked else None

    @property
    def around_ideal(self) -> bool:
        """Return whether answers tell apart two values of θ that choose the same portfolio."""
        return any(kind.around_ideal for kind in self.kinds)

    @property
    def flat(self) -> bool:
        """Return whether she picks evenly from a window."""
        return self.window is not None and self.window.flat

    @property
    def matrix(self) -> Floats:
        """Return the probability of each answer (columns), given her profile (rows)."""
        return self.window.matrix if self.window is not None and self.scale == 1 else _matrix(self)

    def by_kind(self) -> Floats:
        """Return the probabilities by kind, her θ in the state, and answer."""
        return np.array([kind.matrix() for kind in self.kinds])

    def expected_utility(self, means: Floats, dispersions: Floats) -> Floats:
        """Return for each profile the expected utility of her own choice, given the portfolio of
        each answer.
        """
        # einsum does not go through BLAS, whose sums can depend on its number of threads.
        mean, dispersion = np.einsum("ta,ma->mt", self.matrix, np.array([means, dispersions]))
        worth: Floats = mean - self.theta * dispersion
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
    """Return one law for each state. States with the same law share one object."""
    by_kind = [
        [
            _kind(mistakes, r, population.theta, offer, state)
            for state, r in enumerate(per_state(mistakes.r, states))
        ]
        for mistakes in kinds
    ]
    by_state = zip(population.scale, zip(*by_kind, strict=True), strict=True)
    return tuple(_law(population.theta, scale, here) for scale, here in by_state)


def _kind(mistakes: Mistakes, r: float, theta: ThetaSet, offer: Offer, state: int) -> _Kind:
    given = mistakes.lapse_shares
    shares = [given.get(name, 0.0) for name in offer.names] if isinstance(given, dict) else given
    lapses = mistakes.lapse, tuple(shares) if shares else None
    if mistakes.distribution == "weight":
        around_ideal = mistakes.centre == "ideal"
        return _Kind(None, mistakes.sd or 0.0, mistakes.bias, around_ideal, *lapses, (offer, state))
    window = build_window(theta, r, mistakes.bias, mistakes.sd if mistakes.distribution == "normal" else None)
    return _Kind(window, 0.0, 0.0, False, *lapses, (offer, state) if mistakes.lapse or offer.listed else None)


_law = lru_cache(maxsize=256)(AnswerLaw)


@lru_cache(maxsize=8)  # few, as each holds the square of the size of Θ
def _matrix(law: AnswerLaw) -> Floats:
    matrix: Floats = law.by_kind()[np.arange(len(law.true)) % len(law.kinds), law.true]
    return matrix
