"""Fitting a Markov-switching model to monthly returns, and writing it as a config."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from roboadvise_cli import limits
from roboadvise_cli.arrays import Floats
from roboadvise_cli.data.series import Series
from roboadvise_cli.errors import InputError, warn
from roboadvise_cli.model.returns import Normal

STARTS = 16
_MONTHS_PER_PARAMETER = 15  # fewer, and the fit is called short
_NEARLY_EQUAL = 1.0  # in log-likelihood
_NAMES = {1: ("all",), 2: ("low", "high"), 3: ("low", "medium", "high")}


@dataclass(frozen=True)
class Fit:
    """States are in order of volatility."""

    log_likelihood: float  # of the returns as fractions
    means: Floats
    volatilities: Floats
    transitions: Floats  # (from, to)
    probabilities: Floats  # (months, states), given the whole series

    @property
    def names(self) -> tuple[str, ...]:
        count = len(self.means)
        return _NAMES.get(count) or tuple(f"state_{number}" for number in range(1, count + 1))

    @property
    def expected_stays(self) -> Floats:
        with np.errstate(divide="ignore"):
            return 1 / (1 - self.transitions.diagonal())


def fit_market(
    series: Series, states: int, progress: Callable[[int, int], None] = lambda done, total: None
) -> Fit:
    returns, parameters = series.returns, states * (states + 1)
    if not 1 <= states <= limits.FITTED_STATES:
        raise InputError(f"--states must be from 1 to the limit of {limits.FITTED_STATES}, found {states}")
    if returns.std() < 1e-12:
        raise InputError(f"{series.path}: the returns never vary, so there is nothing to fit; check --column")
    if states > 1 and len(returns) < 2 * parameters:
        text = (
            f"{len(returns)} months are too short to fit {states} states; use a longer series, or --states 1"
        )
        raise InputError(f"{series.path}: {text}")
    if len(returns) < (enough := _MONTHS_PER_PARAMETER * parameters):
        warn(
            f"{len(returns)} months are too short for a reliable fit of {states} state(s); {enough} or more would do"
        )
    if states == 1:
        law = Normal(float(returns.mean()), float(returns.std(ddof=1)))
        moments = np.array([law.mean]), np.array([law.volatility])
        return Fit(
            float(law.log_density(returns).sum()), *moments, np.ones((1, 1)), np.ones((len(returns), 1))
        )
    fits = []
    for start in range(STARTS):
        fits.append(_fit_from(returns, states, start))
        progress(start + 1, STARTS)
    if not (usable := [fit for fit in fits if fit is not None]):
        text = f"none of {STARTS} starts gave a usable fit of {states} states; use fewer --states or a longer series"
        raise InputError(f"{series.path}: {text}")
    best = max(usable, key=lambda fit: round(fit.log_likelihood, 6))
    if rival := next((fit for fit in usable if _rivals(fit, best)), None):
        warn(
            f"fits of nearly equal likelihood disagree ({best.log_likelihood:.2f} and {rival.log_likelihood:.2f}), "
            "so the states are poorly pinned down; try fewer --states or a longer series"
        )
    return best


def _fit_from(returns: Floats, states: int, start: int) -> Fit | None:
    """One seeded start. None if it fails, or a state collapses onto a few months."""
    try:
        from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression
    except ImportError:
        text = "fitting several states needs statsmodels; install the extra from the project: pip install '.[calibrate]'"
        raise InputError(text) from None
    centre, scale = returns.mean(), returns.std()  # the optimiser works best near unit size
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # its convergence flag misleads; the likelihood decides
            model = MarkovRegression((returns - centre) / scale, states, switching_variance=True)
            guess = _guess(model, states, np.random.default_rng(start))
            found = model.fit(guess, em_iter=20, maxiter=300, return_params=True, disp=False)
            result = model.smooth(found, cov_type="none")
    except (np.linalg.LinAlgError, ValueError, RuntimeError, ArithmeticError):
        return None
    means, variances = (found[model.parameters[part]] for part in ("exog", "variance"))
    order = np.argsort(variances)
    probabilities = np.asarray(result.smoothed_marginal_probabilities)[:, order]
    transitions = result.regime_transition[:, :, 0].T[np.ix_(order, order)]  # its columns sum to 1
    sound = np.isfinite([result.llf, *found, probabilities.sum()]).all()
    if not sound or variances.min() < 0.05**2 or probabilities.sum(axis=0).min() < 2:
        return None
    likelihood = float(result.llf - len(returns) * np.log(scale))
    return Fit(
        likelihood,
        centre + scale * means[order],
        scale * np.sqrt(variances[order]),
        transitions.clip(0),
        probabilities,
    )


def _guess(model: Any, states: int, random: np.random.Generator) -> Floats:
    stay = random.uniform(0.7, 0.98, states)
    moves = random.dirichlet(np.full(states - 1, 2.0), states) * (1 - stay[:, None])
    transitions = np.array([np.insert(row, state, stay[state]) for state, row in enumerate(moves)])
    guess = np.empty(model.k_params)
    guess[model.parameters["regime_transition"]] = transitions.T[:-1].ravel()
    guess[model.parameters["exog"]] = random.normal(0, 0.3, states)
    guess[model.parameters["variance"]] = np.exp(np.linspace(-1, 1.2, states) + random.normal(0, 0.4, states))
    return guess


def _rivals(fit: Fit, best: Fit) -> bool:
    """As likely as the best fit, but another market."""
    gaps = np.abs([fit.means - best.means, fit.volatilities - best.volatilities]) / best.volatilities
    differs = gaps.max() > 0.15 or np.abs(fit.transitions - best.transitions).max() > 0.1
    return bool(differs and fit.log_likelihood > best.log_likelihood - _NEARLY_EQUAL)
