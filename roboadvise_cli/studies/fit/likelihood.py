"""The penalised likelihood of a log, its gradient, and its maximum."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from roboadvise_cli.model.offer import Offer
from roboadvise_cli.studies.fit.forward_backward import HiddenMarkov, filter_beliefs, score
from roboadvise_cli.studies.fit.parameters import Parameters, polynomials
from roboadvise_cli.studies.fit.sample import Sample, first_options, symbols_of
from roboadvise_cli.support.arrays import Floats

LEAST_SD = 0.015  # or a kind could win by explaining nothing but repeats of one answer
LEAST_LAPSE = 0.005  # or one slip of a steady client's hand would overturn all her other answers
USUAL_MONTHLY_RATE = 0.003  # from the literature; see docs/methods.md
RATE_SPREAD = 1.5  # of the prior on the rate, in its logarithm
LOG_RATES = (-16.0, 1.5)
_STEP = 1e-6  # of a finite difference
_SETTLED = 0.002  # a gain in log-likelihood too small to go on for


class _Rule(NamedTuple):
    """How one field of `Parameters` is estimated."""

    low: float
    high: float
    centre: float  # this and the next describe a weak normal prior
    spread: float
    information: float  # about how much one answer gives. It only sets the optimiser's scale


_RULES = {
    "prior_terms": _Rule(-30, 30, 0, 2, 0.02),
    "log_odds": _Rule(-6, 6, 0, 2, 0.02),
    "log_sd": _Rule(math.log(LEAST_SD), math.log(0.9), math.log(0.1), 1.5, 0.2),
    "lapse": _Rule(LEAST_LAPSE, 0.7, 0, 0.2, 1),
    "inertia": _Rule(0, 0.98, 0, 1, 3),
    "log_rate": _Rule(*LOG_RATES, math.nan, RATE_SPREAD, 0.01),
    "log_scale": _Rule(-math.log(8), math.log(8), 0, 0.7, 1),
}


class Maximum(NamedTuple):
    parameters: Parameters
    value: float  # of the penalised log-likelihood


class Likelihood:
    def __init__(self, sample: Sample, offer: Offer, periods_per_year: int) -> None:
        self.sample, self.offer, self._periods_per_year = sample, offer, periods_per_year
        self._symbol, self._cells = symbols_of(sample, offer)
        self.usual_log_rate = math.log(USUAL_MONTHLY_RATE * 12 / periods_per_year)

    def taken_literally(self) -> "Likelihood":
        """With rounded answers read as any others, which is how the advisors will read them."""
        return Likelihood(replace(self.sample, step=0 * self.sample.step), self.offer, self._periods_per_year)

    def predict(self, parameters: Parameters) -> tuple[Floats, Floats]:
        """For each row, from her earlier answers: the belief, and the log-likelihood of the answer."""
        model, rows = self._model(parameters, _emission(parameters, smooth=False)), len(self.sample.client)
        beliefs, chances = np.zeros((rows, len(model.prior))), np.empty(rows)
        filter_beliefs(model, beliefs, chances)
        return beliefs, np.log(chances)

    def maximise(self, start: Parameters, fixed: str | None = None) -> Maximum:
        """By L-BFGS-B, over every part that `start` has but for the one named `fixed`."""
        names = [name for name in _RULES if getattr(start, name) is not None]
        sizes = [len(getattr(start, name)) for name in names]
        rules = [_RULES[name]._replace(centre=self._centre(name)) for name in names]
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
        return Maximum(at(found.x), -float(found.fun))

    def with_gradient(self, parameters: Parameters) -> tuple[float, dict[str, Floats]]:
        """The log-likelihood, and its derivatives by each field."""
        emission = _emission(parameters, smooth=True)
        model = self._model(parameters, emission)
        longest = int(np.diff(self.sample.starts).max()) + 1
        by_prior, by_emission = np.zeros_like(model.prior), np.zeros_like(model.emission)
        scratch = np.zeros((longest, len(by_prior))), np.empty(longest)
        value, by_inertia, by_rate = score(model, *scratch, by_prior, by_emission)
        by_emission = self._cells.T @ by_emission
        by_logits = (model.prior * (by_prior - model.prior @ by_prior)).reshape(emission.shape[1:])
        slopes = {
            "prior_terms": by_logits.sum(axis=1) @ polynomials(len(by_logits)),
            "log_odds": by_logits.sum(axis=0),
            "inertia": np.array([by_inertia]),
            "log_rate": np.array([by_rate]),
        }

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
        return value, slopes

    def _centre(self, name: str) -> float:
        return self.usual_log_rate if name == "log_rate" else _RULES[name].centre

    def _model(self, parameters: Parameters, emission: Floats) -> HiddenMarkov:
        sample = self.sample
        return HiddenMarkov(
            parameters.profiles,
            self._cells @ emission.reshape(len(emission), -1),
            parameters.repeating,
            sample.starts,
            self._symbol,
            sample.repeats,
            parameters.rate * sample.gap,
        )


def _emission(parameters: Parameters, smooth: bool) -> Floats:
    """(options of all states, θ values, kinds)"""
    states = range(len(parameters.offer.levels))
    laws = [parameters.emission(state, smooth).transpose(2, 0, 1) for state in states]
    return np.ascontiguousarray(np.concatenate(laws))
