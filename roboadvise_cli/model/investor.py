"""Θ, the possible risk aversions, and the law of her hidden profile.

A profile is a θ and a kind, numbered θ's index × kinds + kind. States that share a profile form a *group*:
there is one group if θ is shared, and else one for each state. The paper's investor has one kind, so her
profiles are just Θ.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from roboadvise_cli.config.schema import Investor, Prior, PriorFormula, ThetaRange
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.grids import even_grid, nearest, noise_level
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import SettingError


@dataclass(frozen=True, eq=False)
class ThetaSet:
    values: Floats  # rising; the midpoints of equal cells when continuous
    low: float
    high: float
    continuous: bool

    @cached_property
    def reach(self) -> tuple[float, float]:
        """Return the least and the greatest θ that rounding alone takes into Θ."""
        gaps = np.diff(self.values) if len(self.values) > 1 else np.array([1e-9])
        return float(self.values[0] - gaps[0] / 2 - 1e-9), float(self.values[-1] + gaps[-1] / 2 + 1e-9)

    def refusal_of(self, theta: float) -> str:
        """Return what to tell a user whose code gives a θ beyond `reach`."""
        return (
            f"θ = {theta:g} lies outside Θ, which runs from {self.low:g} to {self.high:g}; "
            "widen investor.theta, or keep θ within it"
        )


@dataclass(frozen=True, eq=False)
class Population:
    theta: ThetaSet
    fractions: Floats  # (kinds,)
    shared: bool
    scale: tuple[float, ...]  # by state
    prior: Floats  # (states, profiles): what an advisor may know
    truth: Floats  # the law that she is drawn from; the prior, unless her θ is fixed

    @cached_property
    def group(self) -> Ints:
        """Return the number of each state's group."""
        return np.arange(len(self.prior)) * (not self.shared)

    @property
    def size(self) -> int:
        """Return the number of profiles, times the number of groups."""
        return self.prior[: 1 if self.shared else None].size

    @cached_property
    def true(self) -> Ints:
        """Return her θ by state and profile, as an index into Θ."""
        return np.array([scaled(self.theta, scale, len(self.fractions)) for scale in self.scale])

    @cached_property
    def values(self) -> Floats:
        """Return her θ by state and profile."""
        return self.theta.values[self.true]

    @cached_property
    def mean_theta(self) -> Floats:
        """Return for each state the mean θ of the investors who are drawn."""
        return np.asarray((self.truth * self.values).sum(axis=1))

    @cached_property
    def prior_mean_theta(self) -> Floats:
        """Return for each state the mean θ under the prior."""
        return np.asarray((self.prior * self.values).sum(axis=1))

    def by_theta(self, state: int, weights: Floats) -> Floats:
        """Return these weights over profiles as weights over her θ in this state."""
        return np.bincount(self.true[state], weights, len(self.theta.values)).astype(float)


def scaled(theta: ThetaSet, scale: float, kinds: int) -> Ints:
    """Return for each profile the index of the value of Θ nearest to its θ times `scale`."""
    return np.repeat(nearest(theta.values, theta.values * scale), kinds)


def build_population(investor: Investor, states: tuple[str, ...]) -> Population:
    theta = tuple(investor.theta) if isinstance(investor.theta, list) else investor.theta
    prior = (
        None
        if investor.prior is None
        else tuple(tuple(one) if isinstance(one, list) else one for one in _by_state(investor.prior, states))
    )
    fixed = None if investor.fixed_theta is None else per_state(investor.fixed_theta, states)
    fractions = tuple(kind.fraction for kind in investor.kinds or ()) or (1.0,)
    return _population(theta, prior, fixed, fractions, investor.shared, per_state(investor.scale, states))


def assumed_population(investor: Investor, prior: Prior | None, states: tuple[str, ...]) -> Population:
    """Return the population as an advisor believes it: with `prior` if that is given, and never with her own
    θ.
    """
    changes = {"fixed_theta": None, "prior": investor.prior if prior is None else prior}
    try:
        return build_population(investor.model_copy(update=changes), states)
    except SettingError as error:  # the true one has been built, so the fault is in this prior
        raise SettingError("advisor.assumed_prior", error.text) from None


@lru_cache(maxsize=64)
def _population(
    given: ThetaRange | tuple[float, ...],
    priors: tuple[tuple[float, ...] | PriorFormula, ...] | None,
    fixed: tuple[float, ...] | None,
    kinds: tuple[float, ...],
    shared: bool,
    scale: tuple[float, ...],
) -> Population:
    theta = _theta_set(given)
    size = len(theta.values)
    prior = np.ones((len(scale), size))
    if priors is not None:
        prior = np.array([_weights_of(one, given, theta) for one in priors])
    prior = np.ascontiguousarray(prior / prior.sum(axis=1, keepdims=True))
    truth = prior if fixed is None else _point_masses(theta, fixed)
    fractions = np.divide(kinds, sum(kinds), dtype=float)
    prior, truth = ((law[:, :, None] * fractions).reshape(len(scale), -1) for law in (prior, truth))
    return Population(theta, fractions, shared, scale, prior, truth)


def _by_state(prior: Prior, states: tuple[str, ...]) -> tuple[list[float] | PriorFormula, ...]:
    return tuple(prior[name] if isinstance(prior, dict) else prior for name in states)


def _weights_of(
    prior: tuple[float, ...] | PriorFormula, given: ThetaRange | tuple[float, ...], theta: ThetaSet
) -> Floats:
    """Return a weight for each value of Θ, in rising order."""
    if isinstance(prior, PriorFormula):
        log_density = _log_density(prior, theta.values)
        return np.asarray(np.exp(log_density - log_density.max()))
    if len(prior) != len(theta.values):
        raise SettingError(
            "investor.prior", f"has {len(prior)} weights; give {len(theta.values)}, one for each θ"
        )
    if sum(prior) < 1e-300:
        raise SettingError("investor.prior", "has only zeros; give some θ a weight")
    return np.array(prior)[np.argsort(given) if isinstance(given, tuple) else slice(None)]


def _log_density(prior: PriorFormula, theta: Floats) -> Floats:
    """Return the logarithm of the density, up to a constant."""
    sd = max(prior.sd, 1e-100)
    if prior.distribution == "normal":
        return -0.5 * ((theta - prior.mean) / sd) ** 2
    variance = max(np.log1p((sd / max(prior.mean, 1e-50)) ** 2), 1e-200)
    logs = np.log(theta.clip(1e-300))
    return np.asarray(-0.5 * (logs - np.log(prior.mean) + variance / 2) ** 2 / variance - logs)


@lru_cache(maxsize=64)
def _theta_set(given: ThetaRange | tuple[float, ...]) -> ThetaSet:
    continuous = False
    if isinstance(given, tuple):
        values = np.sort(given)
    elif isinstance(given.step, str):
        continuous = True
        values = given.min + (np.arange(len(given)) + 0.5) * (given.max - given.min) / len(given)
    else:
        values = even_grid(given.min, given.max, given.step)
    if (np.diff(values) < 1000 * noise_level(values)).any():
        raise SettingError("investor.theta", "its values are too close to tell apart; space them further")
    low, high = (given.min, given.max) if continuous and not isinstance(given, tuple) else values[[0, -1]]
    return ThetaSet(values, float(low), float(high), continuous)


def _point_masses(theta: ThetaSet, fixed: tuple[float, ...]) -> Floats:
    masses = np.zeros((len(fixed), len(theta.values)))
    for state, value in enumerate(fixed):
        index = nearest(theta.values, value)
        on_grid = abs(theta.values[index] - value) <= noise_level(theta.values)
        if not (theta.low <= value <= theta.high if theta.continuous else on_grid):
            text = f"{value:g} is not in Θ; the nearest value is {theta.values[index]:g}"
            raise SettingError("investor.fixed_theta", text)
        masses[state, index] = 1
    return masses
