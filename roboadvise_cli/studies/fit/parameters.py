"""What a fit estimates: an investor with a shared θ and mistakes in the weight."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from roboadvise_cli.model.answers import NO_RISK, aiming, aims_of, with_lapses
from roboadvise_cli.model.behaviour import Behaviour
from roboadvise_cli.model.grids import nearest
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.parameters import ESTIMATES
from roboadvise_cli.support.arrays import Floats

PRIOR_TERMS = 5

_FLOOR = 1e-9


@dataclass(frozen=True, eq=False)
class Parameters:
    """The fitted quantities, on the optimiser's scale. A part that the model goes without is None."""

    offer: Offer
    anchor: int  # the commonest state, whose scale is 1
    prior_terms: Floats  # the logarithm of the prior is a polynomial along Θ, with these coefficients
    log_odds: Floats  # (kinds,), as are the next two: of each kind's fraction
    log_sd: Floats
    lapse: Floats
    lapse_shares: tuple[float, ...] | None
    inertia: Floats | None  # (1,), as is the next
    log_rate: Floats | None  # of the expected number of changes in a period
    log_scale: Floats | None  # (states,)
    reporting: Floats | None = None  # (1,), as are the rest: the log-odds that she reports a change
    log_otherwise: Floats | None = None  # of the chance that she comes forward for no reason
    zero_inflation: Floats | None = None  # added to the log of the prior at the last θ, which holds nothing

    @property
    def prior(self) -> Floats:
        logs = polynomials(len(self.offer.choices.theta)) @ self.prior_terms
        logs[-1] += 0.0 if self.zero_inflation is None else self.zero_inflation[0]
        return _softmax(logs)

    @property
    def fraction(self) -> Floats:
        return _softmax(self.log_odds)

    @property
    def profiles(self) -> Floats:
        return np.outer(self.prior, self.fraction).ravel()

    @property
    def behaviour(self) -> Behaviour:
        fitted = ((one, getattr(self, name)) for name, one in ESTIMATES.items() if one.behaviour)
        return Behaviour(
            **{one.behaviour: one.transform(value[0]) for one, value in fitted if value is not None}
        )

    def moved(self, name: str, step: float) -> "Parameters":
        changes = {name: getattr(self, name) + step}
        return replace(self, **changes)

    def ideals(self, state: int, smooth: bool = False) -> Floats:
        """Return her ideal weight at each θ. A scaled θ is rounded to Θ, unless it must be `smooth`."""
        theta, weights = self.offer.choices.theta, self.offer.choices.ideal[state]
        scaled = theta * (1 if self.log_scale is None else np.exp(self.log_scale[state]))
        rounded = weights[nearest(theta, scaled)]
        return np.asarray(np.where(smooth & (rounded > NO_RISK), np.interp(scaled, theta, weights), rounded))

    def emission(self, state: int, smooth: bool = False) -> Floats:
        """Return the law of an answer that she thinks about. The shape is (θ values, kinds, options)."""
        levels, aims = self.offer.levels[state], aims_of(self.ideals(state, smooth))
        picks = np.stack([aiming(levels, aims, sd) for sd in np.exp(self.log_sd)], axis=1)
        landing = self.offer.landing(state, self.lapse_shares)
        return with_lapses(picks, self.lapse[:, None], landing) + _FLOOR

    @property
    def p_answers_differ(self) -> float:
        """Return the chance that two fresh answers of one client differ."""
        laws = self.emission(self.anchor).reshape(len(self.profiles), -1)
        return 1 - float(self.profiles @ (laws**2).sum(axis=1))


@lru_cache(maxsize=4)
def polynomials(size: int) -> Floats:
    """Return Legendre's polynomials from the first degree (columns), at each value of Θ (rows)."""
    return np.asarray(np.polynomial.legendre.legvander(np.linspace(-1, 1, size), PRIOR_TERMS)[:, 1:])


def _softmax(logs: Floats) -> Floats:
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())
