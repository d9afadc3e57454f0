"""The likelihood of a log, its gradient, and its maximum.

Her profile is a hidden Markov chain. The filter of `model.belief` gives each answer's `chance` from her
earlier ones, and

    log-likelihood = Σ log chance + Σ log apart

where `apart` is what is the same for every profile: that she did not answer by habit, and that she came
forward in some periods and not in the others. A log may have a row of hers only if she picked something new.
The chance of that answer is then `fresh` over the chance that she does not pick the same again.

The gradient comes from one pass backwards. With `later` the chance of her later answers given each profile,
over their chance:

    by_fresh  = (1 − by_habit) · before · later / chance
    by_habit′ = (Σ before · later / chance − 1) / (1 − by_habit)
    later    ← later · ((1 − by_habit) · fresh + by_habit) / chance
    by_prior  = (1 − kept) · later
    by_kept   = 1 − Σ prior · later                   (by its logarithm)
    later    ← kept · later + (1 − kept) · Σ prior · later
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from roboadvise_cli.model.behaviour import Behaviour, forward_chance, habit, with_habit
from roboadvise_cli.model.belief import fade, faded, learn
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.parameters import ESTIMATES, LEAST_LAPSE, USUAL_MONTHLY_RATE, Estimate
from roboadvise_cli.studies.fit.parameters import Parameters, polynomials
from roboadvise_cli.studies.fit.sample import Sample, first_options, symbols_of
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.instructions import expectation
from roboadvise_cli.support.jit import helper, kernel

_TINY = 1e-100  # keeps products clear of denormal numbers, which are slow
_STEP = 1e-6  # of a finite difference
_SETTLED = 0.002  # a gain in log-likelihood too small to go on for


class _Rows(NamedTuple):
    """What her behaviour makes of each row of the sample."""

    kept: Floats
    by_habit: Floats
    log_apart: float  # summed over the rows


class _HiddenMarkov(NamedTuple):
    prior: Floats  # (profiles,)
    fresh: Floats  # (symbols, profiles), where a symbol is a state and an answer
    starts: Ints  # client i has the rows from starts[i] up to starts[i + 1]
    symbol: Ints
    rows: _Rows


class _Slopes(NamedTuple):
    by_prior: Floats
    by_fresh: Floats
    by_kept: Floats  # (rows,), as is the next
    by_habit: Floats


@helper
def _forward(
    model: _HiddenMarkov, first: int, stop: int, belief: Floats, befores: Floats, chances: Floats
) -> None:
    for row in range(first, stop):
        fade(belief, model.prior, model.rows.kept[row])
        before = befores[row - first]
        for profile in range(len(belief)):
            before[profile] = belief[profile]
        chances[row] = learn(belief, model.fresh[model.symbol[row]], model.rows.by_habit[row])


@kernel
def _filter(model: _HiddenMarkov, belief: Floats, befores: Floats, chances: Floats) -> None:
    for client in range(len(model.starts) - 1):
        first, stop = model.starts[client], model.starts[client + 1]
        _forward(model, first, stop, belief, befores[first:stop], chances)


@kernel
def _differentiate(
    model: _HiddenMarkov, later: Floats, befores: Floats, chances: Floats, slopes: _Slopes
) -> None:
    """`later` is scratch space, and so is `befores`, with as many rows as any client has answers."""
    prior = model.prior
    for client in range(len(model.starts) - 1):
        first, stop = model.starts[client], model.starts[client + 1]
        _forward(model, first, stop, later, befores, chances)
        for profile in range(len(prior)):
            later[profile] = 1.0
        for row in range(stop - 1, first - 1, -1):
            fresh, by_fresh = model.fresh[model.symbol[row]], slopes.by_fresh[model.symbol[row]]
            before, kept, by_habit = befores[row - first], model.rows.kept[row], model.rows.by_habit[row]
            if by_habit:
                slopes.by_habit[row] = (expectation(before, later) / chances[row] - 1) / (1 - by_habit)
            thinks, repeats = (1 - by_habit) / chances[row], by_habit / chances[row]
            for profile in range(len(prior)):
                by_fresh[profile] += thinks * before[profile] * later[profile]
                later[profile] *= thinks * fresh[profile] + repeats
            if_new = expectation(prior, later)
            slopes.by_kept[row] = 1 - if_new
            for profile in range(len(prior)):
                slopes.by_prior[profile] += (1 - kept) * later[profile]
                later[profile] = faded(later[profile], if_new, kept) + _TINY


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
        self._symbol, self._cells, self._barred = symbols_of(sample, offer)
        self._previous = sample.previous(offer)
        self.usual_log_rate = math.log(USUAL_MONTHLY_RATE * 12 / periods_per_year)

    def taken_literally(self) -> "LogLikelihood":
        """With rounded answers read as any others, which is how the advisors will read them."""
        return LogLikelihood(
            replace(self.sample, step=0 * self.sample.step), self.offer, self._periods_per_year
        )

    def predict(self, parameters: Parameters) -> tuple[Floats, float]:
        """The belief before each row, from her earlier answers; and the log-likelihood."""
        model, rows = self._model(parameters, _emission(parameters, smooth=False)), len(self.sample.client)
        befores, chances = np.empty((rows, len(model.prior))), np.empty(rows)
        _filter(model, np.zeros_like(model.prior), befores, chances)
        return befores, float(np.log(chances).sum()) + model.rows.log_apart

    def posteriors(self, parameters: Parameters) -> Floats:
        """Return the belief just after each row."""
        model = self._model(parameters, _emission(parameters, smooth=False))
        emissions = with_habit(model.fresh[model.symbol], model.rows.by_habit[:, None], 1.0)
        joint = self.predict(parameters)[0] * emissions
        return np.asarray(joint / joint.sum(axis=1, keepdims=True))

    def maximise(self, start: Parameters, fixed: str | None = None) -> Maximum:
        """By L-BFGS-B, over every part that `start` has but for the one named `fixed`."""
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
            value, slopes = self.with_gradient(at(point))
            away = (point * unit - centre) / spread
            gradient = np.concatenate([slopes[name] for name in names]) - away / spread
            return float(away @ away / 2 - value), -gradient * unit

        bounds = np.where(held, first, [low, high]) / unit
        options = {
            "ftol": _SETTLED / (2 * len(self.sample.client)),
            "gtol": 0.01,
            "maxcor": 25,
            "maxiter": 200,
        }
        found = minimize(cost, first / unit, jac=True, method="L-BFGS-B", bounds=bounds.T, options=options)
        return Maximum(
            at(found.x), -float(found.fun), found.nit < options["maxiter"] and math.isfinite(found.fun)
        )

    def with_gradient(self, parameters: Parameters) -> tuple[float, dict[str, Floats]]:
        """The log-likelihood, and its derivatives by each field."""
        emission = _emission(parameters, smooth=True)
        model = self._model(parameters, emission)
        rows, longest = len(model.symbol), int(np.diff(self.sample.starts).max())
        found = _Slopes(
            np.zeros_like(model.prior), np.zeros_like(model.fresh), np.zeros(rows), np.zeros(rows)
        )
        chances, befores = np.empty(rows), np.empty((longest, len(model.prior)))
        _differentiate(model, np.zeros_like(model.prior), befores, chances, found)
        by_prior, by_fresh = found.by_prior, found.by_fresh / self._not_barred(emission)
        by_emission = self._cells.T @ by_fresh + self._barred.T @ (by_fresh * model.fresh)
        by_logits = (model.prior * (by_prior - model.prior @ by_prior)).reshape(emission.shape[1:])
        slopes = {
            "prior_terms": by_logits.sum(axis=1) @ polynomials(len(by_logits)),
            "log_odds": by_logits.sum(axis=0),
            **({} if parameters.heap is None else {"heap": by_logits[-1:].sum(axis=1)}),
        }
        for name, estimate in ESTIMATES.items():
            if estimate.behaviour and getattr(parameters, name) is not None:
                moved = self._rows(parameters.moved(name, _STEP).behaviour)
                gain = found.by_kept @ ((moved.kept - model.rows.kept) / (model.rows.kept + _TINY))
                gain += found.by_habit @ (moved.by_habit - model.rows.by_habit)
                slopes[name] = np.array([gain + moved.log_apart - model.rows.log_apart]) / _STEP

        def along(name: str) -> Floats:
            """Each kind, and each state, has cells of its own, so one step serves all the field's values."""
            moved = _emission(parameters.moved(name, _STEP), smooth=True)
            return np.asarray(by_emission.reshape(emission.shape) * (moved - emission) / _STEP)

        slopes |= {name: along(name).sum(axis=(0, 1)) for name in ("log_sd", "lapse")}
        if parameters.log_scale is not None:
            slopes["log_scale"] = np.add.reduceat(
                along("log_scale").sum(axis=(1, 2)), first_options(parameters.offer)
            )
            slopes["log_scale"][parameters.anchor] = 0
        return float(np.log(chances).sum()) + model.rows.log_apart, slopes

    def _rule(self, name: str) -> Estimate:
        if name == "lapse" and self.sample.never_differs:  # lapses would only mimic the spread of clients
            return ESTIMATES[name]._replace(high=LEAST_LAPSE)
        return (
            ESTIMATES[name]._replace(prior_mean=self.usual_log_rate)
            if name == "log_rate"
            else ESTIMATES[name]
        )

    def _model(self, parameters: Parameters, emission: Floats) -> _HiddenMarkov:
        fresh = self._cells @ emission.reshape(len(emission), -1) / self._not_barred(emission)
        return _HiddenMarkov(
            parameters.profiles,
            fresh,
            self.sample.starts,
            self._symbol,
            self._rows(parameters.behaviour),
        )

    def _not_barred(self, emission: Floats) -> Floats:
        return np.asarray(1 - self._barred @ emission.reshape(len(emission), -1))

    def _rows(self, her: Behaviour) -> _Rows:
        sample, habits = self.sample, habit(her, self._previous, True)
        log_apart = float(np.log1p(-habits[~sample.repeats]).sum())
        if forward := forward_chance(her, her.change):
            log_apart += len(sample.forward) * math.log(forward) + sample.silent_periods * math.log1p(
                -forward
            )
        return _Rows(sample.kept(her), habits * sample.repeats, log_apart)


def _emission(parameters: Parameters, smooth: bool) -> Floats:
    """(options of all states, θ values, kinds)"""
    states = range(len(parameters.offer.levels))
    laws = [parameters.emission(state, smooth).transpose(2, 0, 1) for state in states]
    return np.ascontiguousarray(np.concatenate(laws))
