"""Fit a Markov-switching model to monthly returns. The states are fitted on the first asset."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roboadvise_cli.model.returns import Normal
from roboadvise_cli.reading.series import History, Series
from roboadvise_cli.support import limits
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import InputError, needing, note
from roboadvise_cli.support.host import held_warnings
from roboadvise_cli.support.progress import Progress, reporting

STARTS = 24
_EM_STEPS = 100
_POLISHED = 4
_CLIMBING_STEPS = 200
_MONTHS_PER_PARAMETER = 15  # fewer, and the fit is called short
_NEARLY_EQUAL = 1.0  # in log-likelihood
_NAMES = {1: ("all",), 2: ("low", "high"), 3: ("low", "medium", "high")}
_MONTHS_PER_ASSET = 10


@dataclass(frozen=True)
class Regimes:
    """A fitted market, with its states in order of volatility."""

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


def fit_market(series: Series, states: int, same_mean: bool = False) -> Regimes:
    returns, parameters = series.returns, states**2 + (1 if same_mean else states)
    if not 1 <= states <= limits.FITTED_STATES:
        raise InputError(f"--states must be from 1 to the limit of {limits.FITTED_STATES}, found {states}")
    if returns.std() < 1e-12:
        raise InputError(f"{series.name}: the returns never vary, so there is nothing to fit; check --column")
    if states > 1 and len(returns) < 2 * parameters:
        text = (
            f"{len(returns)} months are too short to fit {states} states; use a longer series, or --states 1"
        )
        raise InputError(f"{series.name}: {text}")
    if len(returns) < (enough := _MONTHS_PER_PARAMETER * parameters):
        note(
            f"{len(returns)} months are too short for a reliable fit of {states} state(s); "
            f"{enough} or more would do"
        )
    law = Normal(float(returns.mean()), float(returns.std(ddof=1)))
    single = float(law.log_density(returns).sum())
    if states == 1:
        moments = np.array([law.mean]), np.array([law.volatility])
        return Regimes(single, *moments, np.ones((1, 1)), np.ones((len(returns), 1)))
    with reporting("fitting") as progress:
        usable = _search(returns, states, same_mean, progress)
    if not usable:
        text = f"none of {STARTS} starts gave a usable fit of {states} states"
        raise InputError(f"{series.name}: {text}; use fewer --states or a longer series")
    best = max(usable, key=lambda fit: fit.log_likelihood)
    if best.log_likelihood - single < (parameters - 2) / 2 * np.log(len(returns)):
        note(
            f"for their number of parameters, {states} states fit no better than one state (by BIC); "
            "try fewer"
        )
    close = (fit for fit in usable if fit.log_likelihood > best.log_likelihood - _NEARLY_EQUAL)
    if rival := next((fit for fit in close if _differ(fit, best)), None):
        note(
            f"fits of nearly equal likelihood disagree ({best.log_likelihood:.2f} and "
            f"{rival.log_likelihood:.2f}), "
            "so the states are poorly pinned down; try fewer --states or a longer series"
        )
    return best


def _search(returns: Floats, states: int, same_mean: bool, progress: Progress) -> list[Regimes]:
    """Return the best fits.

    Cheap EM steps are taken from every seeded start, and the best few distinct results are then maximised.
    """
    rough: list[Regimes | None] = []
    for start in range(STARTS):
        rough.append(
            _improve(returns, _guess(returns, states, np.random.default_rng(start)), same_mean, _EM_STEPS, 0)
        )
        progress(start + 1, 2 * STARTS)
    tried: list[Regimes] = []
    polished: list[Regimes] = []
    for fit in sorted(filter(None, rough), key=lambda fit: -fit.log_likelihood):
        if len(polished) < _POLISHED and all(_differ(fit, other) for other in tried):
            tried.append(fit)
            polished += filter(None, [_improve(returns, fit, same_mean, 0, _CLIMBING_STEPS)])
            progress(STARTS + STARTS * len(polished) // _POLISHED, 2 * STARTS)
    return polished


def _guess(returns: Floats, states: int, random: np.random.Generator) -> Regimes:
    stay = random.uniform(0.7, 0.98, states)
    moves = random.dirichlet(np.full(states - 1, 2.0), states) * (1 - stay[:, None])
    transitions = np.array([np.insert(row, state, stay[state]) for state, row in enumerate(moves)])
    means = returns.mean() + returns.std() * random.normal(0, 0.3, states)
    volatilities = returns.std() * np.exp(np.linspace(-0.5, 0.6, states) + random.normal(0, 0.2, states))
    return Regimes(-np.inf, means, volatilities, transitions, np.empty((0, states)))


def _improve(
    returns: Floats, fit: Regimes, same_mean: bool, em_steps: int, climbing_steps: int
) -> Regimes | None:
    """Return the improved fit, or None if statsmodels fails or a state collapses onto a few months."""
    # Importing it adds warning filters, which are not ours to leave.
    with needing("statsmodels", "calibrate", "fitting several states"), held_warnings():
        from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression
    centre, scale = returns.mean(), returns.std()  # the optimiser works best near unit size
    model = MarkovRegression(
        (returns - centre) / scale, len(fit.means), switching_trend=not same_mean, switching_variance=True
    )
    places = [model.parameters[part] for part in ("regime_transition", "exog", "variance")]
    inside = fit.transitions + 1e-7  # it works on log-odds, which a chance of 0 does not have
    start = np.empty(model.k_params)
    # In statsmodels the columns of a transition matrix sum to 1.
    start[places[0]] = (inside.T / inside.sum(axis=1))[:-1].ravel()
    start[places[1]] = (fit.means[: 1 if same_mean else None] - centre) / scale
    start[places[2]] = (fit.volatilities / scale) ** 2
    try:
        # Its convergence flag misleads; the likelihood decides.
        with held_warnings(), np.errstate(all="ignore"):
            found = model.fit(start, em_iter=em_steps, maxiter=climbing_steps, return_params=True, disp=False)
            result = model.smooth(found, cov_type="none")
            log_likelihood = result.llf
    except (np.linalg.LinAlgError, ValueError, RuntimeError, ArithmeticError):
        return None
    order = np.argsort(found[places[2]])
    means = np.resize(found[places[1]], len(order))[order]
    variances = found[places[2]][order]
    probabilities = np.asarray(result.smoothed_marginal_probabilities)[:, order]
    sound = np.isfinite([log_likelihood, *found, probabilities.sum()]).all()
    if not sound or variances.min() < 0.05**2 or probabilities.sum(axis=0).min() < 2:
        return None
    return Regimes(
        float(log_likelihood - len(returns) * np.log(scale)),
        centre + scale * means,
        scale * np.sqrt(variances),
        result.regime_transition[:, :, 0].T[np.ix_(order, order)].clip(0),
        probabilities,
    )


def _differ(fit: Regimes, other: Regimes) -> bool:
    """Return whether two fits describe markets that a user would tell apart."""
    gaps = np.abs([fit.means - other.means, fit.volatilities - other.volatilities]) / other.volatilities
    return bool(gaps.max() > 0.15 or np.abs(fit.transitions - other.transitions).max() > 0.1)


def joint_laws(history: History, fit: Regimes, same_mean: bool) -> dict[str, dict[str, Any]]:
    """Return each state's joint law of returns, as a config has it.

    Months are weighted by the state's probability given the whole series.
    """
    returns, laws = history.returns, {}
    for name, chances in zip(fit.names, fit.probabilities.T, strict=True):
        mean = np.average(returns, axis=0, weights=None if same_mean else chances)
        deviations = returns - mean
        covariance = (deviations.T * chances) @ deviations / (chances.sum() - (len(fit.names) == 1))
        laws[name] = _law(mean, covariance)
    months, assets = fit.probabilities.sum(axis=0), len(history.assets)
    if months.min() < _MONTHS_PER_ASSET * assets:
        where = f" in the state {fit.names[months.argmin()]}" if len(fit.names) > 1 else ""
        note(
            f"{months.min():.0f} months{where} are too few for {assets} assets, so a frontier will chase "
            f"noise; {_MONTHS_PER_ASSET * assets} would do. Use fewer assets or states, or tighter bounds"
        )
    return laws


def _law(mean: Floats, covariance: Floats) -> dict[str, Any]:
    volatility = np.sqrt(covariance.diagonal())
    correlation = (covariance + covariance.T) / 2 / np.outer(volatility, volatility).clip(1e-30)
    np.fill_diagonal(correlation, 1)
    rounded = {
        "mean": mean.round(12),
        "volatility": volatility.round(12),
        "correlation": correlation.round(9).clip(-1, 1),
    }
    return {name: (values + 0.0).tolist() for name, values in rounded.items()}
