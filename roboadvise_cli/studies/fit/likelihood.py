"""Compute the likelihood of a log, its gradient, and its maximum.

Her profile is a hidden Markov chain. The forward pass of `model.belief` gives each answer's `normaliser`,
which is its probability given her earlier answers, and

    log-likelihood = Σ log normaliser + Σ log common

where `common` is the same for every profile: the probability that she did not answer from inertia, and that
she came forward in some periods and not in the others. A log may have an unprompted row only if she picked
something new. Its `emission` is then divided by the probability that she does not pick the same again.

The gradient comes from the backward pass. `backward` is the probability of her later answers given each
profile, divided by their normalisers:

    d_emission = (1 − p_repeat) · predicted · backward / normaliser
    d_repeat   = (Σ predicted · backward / normaliser − 1) / (1 − p_repeat)
    backward  ← backward · ((1 − p_repeat) · emission + p_repeat) / normaliser
    d_prior    = (1 − survival) · backward
    d_survival = 1 − Σ prior · backward                   (with respect to its logarithm)
    backward  ← survival · backward + (1 − survival) · Σ prior · backward
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from roboadvise_cli.model.behaviour import Behaviour, p_inertia, p_unprompted, with_inertia
from roboadvise_cli.model.belief import expectation, mix_with_prior, predict, update
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.parameters import ESTIMATES, LEAST_LAPSE, PRIOR_MONTHLY_RATE, Estimate
from roboadvise_cli.studies.fit.parameters import Parameters, polynomials
from roboadvise_cli.studies.fit.sample import Sample, first_options, symbols_of
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import compile_cached, compile_inline
from roboadvise_cli.support.vectors import padded

_TINY = 1e-100  # keeps products clear of denormal numbers, which are slow
_STEP = 1e-6  # of a finite difference
_LINE_SEARCH_FAILED = 2  # SciPy's status
_SETTLED = 0.002  # a gain in log-likelihood too small to go on for


class _RowTerms(NamedTuple):
    """What her behaviour makes of each row of the sample."""

    survival: Floats
    p_repeat: Floats
    log_common: float  # summed over the rows


class _HiddenMarkov(NamedTuple):
    prior: Floats  # (profiles,)
    emission: Floats  # (symbols, profiles), where a symbol is a state and an answer
    starts: Ints  # client i has the rows from starts[i] up to starts[i + 1]
    symbol: Ints
    rows: _RowTerms

    def padded(self) -> "_HiddenMarkov":
        """Return the model as the filter takes it."""
        return self._replace(prior=padded(self.prior), emission=padded(self.emission))


class _Gradient(NamedTuple):
    d_prior: Floats
    d_emission: Floats
    d_survival: Floats  # (rows,), as is the next
    d_repeat: Floats


@compile_inline
def _forward(
    model: _HiddenMarkov, first: int, stop: int, belief: Floats, predicted: Floats, normalisers: Floats
) -> None:
    for row in range(first, stop):
        predict(belief, model.prior, model.rows.survival[row])
        belief_before = predicted[row - first]
        for profile in range(len(belief)):
            belief_before[profile] = belief[profile]
        normalisers[row] = update(belief, model.emission[model.symbol[row]], model.rows.p_repeat[row])


@compile_cached
def _filter(model: _HiddenMarkov, belief: Floats, predicted: Floats, normalisers: Floats) -> None:
    for client in range(len(model.starts) - 1):
        first, stop = model.starts[client], model.starts[client + 1]
        _forward(model, first, stop, belief, predicted[first:stop], normalisers)


@compile_cached
def _differentiate(
    model: _HiddenMarkov, backward: Floats, predicted: Floats, normalisers: Floats, gradient: _Gradient
) -> None:
    """Add up the gradient of the log-likelihood, by a forward and a backward pass for each client.

    `backward` is scratch space, and so is `predicted`, with as many rows as any client has answers.
    """
    prior = model.prior
    for client in range(len(model.starts) - 1):
        first, stop = model.starts[client], model.starts[client + 1]
        _forward(model, first, stop, backward, predicted, normalisers)
        for profile in range(len(prior)):
            backward[profile] = 1.0
        for row in range(stop - 1, first - 1, -1):
            emission, d_emission = model.emission[model.symbol[row]], gradient.d_emission[model.symbol[row]]
            belief_before, survival, p_repeat = (
                predicted[row - first],
                model.rows.survival[row],
                model.rows.p_repeat[row],
            )
            if p_repeat:
                gradient.d_repeat[row] = (expectation(belief_before, backward) / normalisers[row] - 1) / (
                    1 - p_repeat
                )
            if_considered, repeats = (1 - p_repeat) / normalisers[row], p_repeat / normalisers[row]
            for profile in range(len(prior)):
                d_emission[profile] += if_considered * belief_before[profile] * backward[profile]
                backward[profile] *= if_considered * emission[profile] + repeats
            if_new = expectation(prior, backward)
            gradient.d_survival[row] = 1 - if_new
            for profile in range(len(prior)):
                gradient.d_prior[profile] += (1 - survival) * backward[profile]
                backward[profile] = mix_with_prior(backward[profile], if_new, survival) + _TINY


class Maximum(NamedTuple):
    parameters: Parameters
    value: float  # of the penalised log-likelihood
    settled: bool = True


def bounds_on(name: str) -> tuple[float, float]:
    return ESTIMATES[name].low, ESTIMATES[name].high


def at_upper_bound(parameters: Parameters, name: str) -> bool:
    values = getattr(parameters, name)
    return values is not None and bool(
        (np.abs(values) if name == "log_scale" else values).max() > ESTIMATES[name].high - 1e-3
    )


class LogLikelihood:
    def __init__(self, sample: Sample, offer: Offer, periods_per_year: int) -> None:
        self.sample, self.offer, self._periods_per_year = sample, offer, periods_per_year
        self._symbol, self._cells, self._excluded = symbols_of(sample, offer)
        self._previous = sample.previous(offer)
        self.prior_log_rate = math.log(PRIOR_MONTHLY_RATE * 12 / periods_per_year)

    def without_rounding(self) -> "LogLikelihood":
        """Return the likelihood with rounded answers read as any others, which is how the advisors will read
        them.
        """
        return LogLikelihood(
            replace(self.sample, step=0 * self.sample.step), self.offer, self._periods_per_year
        )

    def predict(self, parameters: Parameters) -> tuple[Floats, float]:
        """Return the belief before each row, from her earlier answers; and the log-likelihood."""
        model, rows = (
            self._model(parameters, _emissions_by_option(parameters, smooth=False)),
            len(self.sample.client),
        )
        belief = padded(np.zeros_like(model.prior))
        predicted, normalisers = np.empty((rows, len(belief))), np.empty(rows)
        _filter(model.padded(), belief, predicted, normalisers)
        return predicted[:, : len(model.prior)], float(np.log(normalisers).sum()) + model.rows.log_common

    def posteriors(self, parameters: Parameters) -> Floats:
        """Return the belief just after each row."""
        model = self._model(parameters, _emissions_by_option(parameters, smooth=False))
        emissions = with_inertia(model.emission[model.symbol], model.rows.p_repeat[:, None], 1.0)
        joint = self.predict(parameters)[0] * emissions
        return np.asarray(joint / joint.sum(axis=1, keepdims=True))

    def maximise(self, start: Parameters, fixed: str | None = None) -> Maximum:
        """Return the penalised maximum by L-BFGS-B, over every part that `start` has except the one named
        `fixed`.
        """
        names = [name for name in ESTIMATES if getattr(start, name) is not None]
        sizes = [len(getattr(start, name)) for name in names]
        rules = [
            (one.low, one.high, one.prior_mean, one.prior_sd, one.information)
            for one in map(self._rule, names)
        ]
        low, high, centre, spread, information = np.repeat(rules, sizes, axis=0).T
        first = np.concatenate([getattr(start, name) for name in names]).clip(low, high)
        held = np.repeat([name == fixed for name in names], sizes)
        unit = (information * len(self.sample.client) + spread**-2) ** -0.5

        def at(point: Floats) -> Parameters:
            parts: dict[str, Any] = dict(
                zip(names, np.split(point * unit, np.cumsum(sizes)[:-1]), strict=True)
            )
            return replace(start, **parts)

        def cost(point: Floats) -> tuple[float, Floats]:
            value, gradient = self.with_gradient(at(point))
            away = (point * unit - centre) / spread
            total_gradient = np.concatenate([gradient[name] for name in names]) - away / spread
            return float(away @ away / 2 - value), -total_gradient * unit

        bounds = np.where(held, first, [low, high]) / unit
        options = {
            "ftol": _SETTLED / (2 * len(self.sample.client)),
            "gtol": 0.01,
            "maxcor": 25,
            "maxiter": 200,
        }
        search = partial(minimize, cost, jac=True, method="L-BFGS-B", bounds=bounds.T, options=options)
        found, stuck = search(first / unit), False
        if found.status == _LINE_SEARCH_FAILED:  # so start again from there, without the learnt curvature
            found, before = search(found.x), found.fun
            stuck = found.status == _LINE_SEARCH_FAILED and before - found.fun > _SETTLED
        return Maximum(
            at(found.x),
            -float(found.fun),
            not stuck and found.nit < options["maxiter"] and math.isfinite(found.fun),
        )

    def with_gradient(self, parameters: Parameters) -> tuple[float, dict[str, Floats]]:
        """Return the log-likelihood, and its derivatives by each field."""
        by_option = _emissions_by_option(parameters, smooth=True)
        model = self._model(parameters, by_option)
        rows, longest = len(model.symbol), int(np.diff(self.sample.starts).max())
        profiles, wide = len(model.prior), model.padded()
        found = _Gradient(
            np.zeros_like(wide.prior), np.zeros_like(wide.emission), np.zeros(rows), np.zeros(rows)
        )
        normalisers, predicted = np.empty(rows), np.empty((longest, len(wide.prior)))
        _differentiate(wide, np.zeros_like(wide.prior), predicted, normalisers, found)
        d_prior = found.d_prior[:profiles]
        d_emission = found.d_emission[:, :profiles] / self._not_excluded(by_option)
        d_by_option = self._cells.T @ d_emission + self._excluded.T @ (d_emission * model.emission)
        d_logits = (model.prior * (d_prior - model.prior @ d_prior)).reshape(by_option.shape[1:])
        gradient = {
            "prior_terms": d_logits.sum(axis=1) @ polynomials(len(d_logits)),
            "log_odds": d_logits.sum(axis=0),
            **({} if parameters.zero_inflation is None else {"zero_inflation": d_logits[-1:].sum(axis=1)}),
        }
        for name, estimate in ESTIMATES.items():
            if estimate.behaviour and getattr(parameters, name) is not None:
                moved = self._rows(parameters.moved(name, _STEP).behaviour)
                gain = found.d_survival @ (
                    (moved.survival - model.rows.survival) / (model.rows.survival + _TINY)
                )
                gain += found.d_repeat @ (moved.p_repeat - model.rows.p_repeat)
                gradient[name] = np.array([gain + moved.log_common - model.rows.log_common]) / _STEP

        def along(name: str) -> Floats:
            """Return the derivative by one field, for each cell.

            Each kind, and each state, has cells of its own, so one step serves all the field's values.
            """
            moved = _emissions_by_option(parameters.moved(name, _STEP), smooth=True)
            return np.asarray(d_by_option.reshape(by_option.shape) * (moved - by_option) / _STEP)

        gradient |= {name: along(name).sum(axis=(0, 1)) for name in ("log_sd", "lapse")}
        if parameters.log_scale is not None:
            gradient["log_scale"] = np.add.reduceat(
                along("log_scale").sum(axis=(1, 2)), first_options(parameters.offer)
            )
            gradient["log_scale"][parameters.anchor] = 0
        return float(np.log(normalisers).sum()) + model.rows.log_common, gradient

    def _rule(self, name: str) -> Estimate:
        if name == "lapse" and self.sample.never_differs:  # lapses would only mimic the spread of clients
            return ESTIMATES[name]._replace(high=LEAST_LAPSE)
        return (
            ESTIMATES[name]._replace(prior_mean=self.prior_log_rate)
            if name == "log_rate"
            else ESTIMATES[name]
        )

    def _model(self, parameters: Parameters, by_option: Floats) -> _HiddenMarkov:
        emission = self._cells @ by_option.reshape(len(by_option), -1) / self._not_excluded(by_option)
        return _HiddenMarkov(
            parameters.profiles,
            emission,
            self.sample.starts,
            self._symbol,
            self._rows(parameters.behaviour),
        )

    def _not_excluded(self, by_option: Floats) -> Floats:
        return np.asarray(1 - self._excluded @ by_option.reshape(len(by_option), -1))

    def _rows(self, behaviour: Behaviour) -> _RowTerms:
        sample, p_inertias = self.sample, p_inertia(behaviour, self._previous, True)
        log_common = float(np.log1p(-p_inertias[~sample.repeats]).sum())
        if unprompted := p_unprompted(behaviour, behaviour.change):
            log_common += len(sample.unprompted) * math.log(unprompted) + sample.silent_periods * math.log1p(
                -unprompted
            )
        return _RowTerms(sample.survival(behaviour), p_inertias * sample.repeats, log_common)


def _emissions_by_option(parameters: Parameters, smooth: bool) -> Floats:
    """Return the probability of each answer, by option of any state, θ and kind."""
    states = range(len(parameters.offer.levels))
    laws = [parameters.emission(state, smooth).transpose(2, 0, 1) for state in states]
    return np.ascontiguousarray(np.concatenate(laws))
