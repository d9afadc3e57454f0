"""Maximum likelihood for an investor of a given form, by expectation-maximisation."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from roboadvise_cli.model.answers import aiming, with_lapses
from roboadvise_cli.model.grids import nearest
from roboadvise_cli.model.portfolios import Choices, Levels
from roboadvise_cli.studies.fit import hidden
from roboadvise_cli.studies.fit.sample import Sample
from roboadvise_cli.support.arrays import Floats, Ints

LEAST_SD = 0.015  # or a kind could win by explaining nothing but repeats of one answer
LEAST_LAPSE = 0.005  # or one slip of a steady client's hand would overturn all her other answers
_MOST_STEPS = 300
_SETTLED = 2e-5  # the gain in log-likelihood, for each answer, below which it stops
_SCALES = np.geomspace(1 / 8, 8, 209).round(3)
_SMOOTHING = 150  # people; with many more, the prior is smoothed less
_FLOOR = 1e-9


@dataclass(frozen=True)
class People:
    """An investor with a shared θ and mistakes in the weight. A change of 0 stays 0."""

    prior: Floats  # (θ values,)
    fraction: Floats  # (kinds,), as are the next two
    sd: Floats
    lapse: Floats
    scale: Floats | None  # (states,)
    change: float
    anchor: int = 0  # the state whose scale stays at 1
    fits_lapses: bool = True

    @property
    def profiles(self) -> Floats:
        return np.outer(self.prior, self.fraction).ravel()

    def true(self, theta: Floats, state: int) -> Ints:
        return nearest(theta, theta * (1 if self.scale is None else self.scale[state]))

    def laws(self, levels: Levels, aims: Floats) -> Floats:
        """(aims, kinds, portfolios)"""
        kinds = zip(self.sd, self.lapse, strict=True)
        return (
            np.stack(
                [with_lapses(aiming(levels, aims, sd), lapse, np.diff(levels.edges)) for sd, lapse in kinds],
                axis=1,
            )
            + _FLOOR
        )

    def chances(self, choices: Choices, state: int) -> Floats:
        """(profiles, portfolios)"""
        laws = self.laws(choices.levels[state], choices.risk[state, self.true(choices.theta, state)])
        return laws.reshape(-1, laws.shape[2])


class _Counts(NamedTuple):
    log_likelihood: float
    answers: list[Floats]  # by state, (θ values, kinds, portfolios)
    draws: Floats  # (θ values, kinds)
    changed: Floats  # (rows,)


def predict(people: People, choices: Choices, sample: Sample) -> tuple[Floats, Floats]:
    """For each row, from her earlier answers: the belief, and the log-likelihood of the answer."""
    beliefs = np.empty((len(sample.client), len(people.profiles)))
    chances = np.empty(len(sample.client))
    hidden.look_forward(*_model(people, choices, sample), beliefs, chances)
    return beliefs, np.log(chances)


def maximise(people: People, choices: Choices, sample: Sample) -> People:
    before = -np.inf
    for step in range(_MOST_STEPS):
        counts = _expect(people, choices, sample)
        if step > 3 and counts.log_likelihood - before < _SETTLED * len(sample.client):
            break
        before = counts.log_likelihood
        people = _with_best_mistakes(people, choices, counts.answers)
        people = replace(
            people,
            prior=_smoothed(counts.draws.sum(axis=1)),
            fraction=(counts.draws.sum(axis=0) + 0.1) / (counts.draws.sum() + 0.1 * len(people.sd)),
            scale=_best_scale(people, choices, counts.answers),
            change=people.change and _best_change(sample.gap, counts.changed),
        )
    return people


def first_scale(choices: Choices, sample: Sample, usual: int) -> Floats:
    """The scale at which the clients seen in the state `usual` would hold each state's average."""
    theta = choices.theta
    read = choices.levels[usual].answers[sample.level[sample.state == usual]]
    weights = np.bincount(choices.last_alike[usual, read], minlength=len(theta)) / len(read)
    moved = nearest(theta, _SCALES[:, None] * theta)
    scale = np.ones(len(choices.risk))
    for state in np.setdiff1d(sample.state, usual):
        gaps = np.abs(choices.risk[state, moved] @ weights - sample.risk[sample.state == state].mean())
        scale[state] = _SCALES[(gaps + 1e-3 * np.abs(np.log(_SCALES))).argmin()]
    return scale


def _model(people: People, choices: Choices, sample: Sample) -> tuple[Floats, Floats, Ints, Ints, Floats]:
    emission = np.concatenate([people.chances(choices, state).T for state in range(len(choices.risk))])
    symbol = _first_symbols(choices)[sample.state] + sample.level
    return (
        people.profiles,
        np.ascontiguousarray(emission),
        sample.starts,
        symbol,
        (1 - people.change) ** sample.gap,
    )


def _first_symbols(choices: Choices) -> Ints:
    return np.cumsum([0, *(len(levels.risk) for levels in choices.levels[:-1])])


def _expect(people: People, choices: Choices, sample: Sample) -> _Counts:
    prior, emission, starts, symbol, kept = _model(people, choices, sample)
    scratch = np.empty((np.diff(sample.starts).max() + 1, len(prior)))
    chances, changed = np.empty((2, len(sample.client)))
    answers = np.zeros_like(emission)
    draws = np.zeros_like(prior)
    hidden.count(prior, emission, starts, symbol, kept, scratch, chances, answers, draws, changed)
    shape = (len(people.prior), len(people.sd))
    by_state = [part.T.reshape(*shape, -1) for part in np.split(answers, _first_symbols(choices)[1:])]
    return _Counts(float(np.log(chances).sum()), by_state, draws.reshape(shape), changed)


def _with_best_mistakes(people: People, choices: Choices, answers: list[Floats]) -> People:
    """One step uphill for each kind's sd, and for its lapses."""
    factors = np.array([1 / 1.1, 1, 1.1])
    scores = np.zeros((3, len(people.sd)))
    lapses = np.zeros(len(people.sd))
    totals = np.full(len(people.sd), 1e-9)
    for state, counted in enumerate(answers):
        levels = choices.levels[state]
        aims = choices.risk[state, people.true(choices.theta, state)]
        laws = np.array([replace(people, sd=people.sd * factor).laws(levels, aims) for factor in factors])
        scores += (counted * np.log(laws)).sum(axis=(1, 3))
        lapses += people.lapse * (counted * np.diff(levels.edges) / laws[1]).sum(axis=(0, 2))
        totals += counted.sum(axis=(0, 2))
    # The top of the parabola through the three scores, in the logarithm of sd.
    bend = np.maximum(2 * scores[1] - scores[0] - scores[2], 1e-9)
    steps = np.clip((scores[2] - scores[0]) / (2 * bend), -3, 3)
    lapse = np.maximum(people.fits_lapses * lapses / totals, LEAST_LAPSE)
    return replace(people, sd=np.clip(people.sd * factors[2] ** steps, LEAST_SD, 1), lapse=lapse)


def _best_scale(people: People, choices: Choices, answers: list[Floats]) -> Floats | None:
    if people.scale is None:
        return None
    theta, scale = choices.theta, people.scale.copy()
    moved = nearest(theta, _SCALES[:, None] * theta)
    sizes = np.array([counted.sum() for counted in answers])
    for state in np.setdiff1d(np.flatnonzero(sizes), people.anchor):
        logs = np.log(people.laws(choices.levels[state], choices.risk[state]))
        scores = np.einsum("tkl,ukl->tu", answers[state], logs)[np.arange(len(theta)), moved].sum(axis=1)
        scale[state] = _SCALES[(scores - np.log(_SCALES) ** 2).argmax()]  # with few answers, near 1
    return scale


def _best_change(gaps: Floats, changed: Floats) -> float:
    distinct, places = np.unique(gaps[gaps > 0], return_inverse=True)
    changes = np.bincount(places, changed[gaps > 0])
    unchanged_time = float((distinct * (np.bincount(places) - changes)).sum())

    def cost(log_rate: float) -> float:
        rate = np.exp(log_rate)
        return float(rate * unchanged_time - (changes * np.log(-np.expm1(-rate * distinct))).sum())

    return float(-np.expm1(-np.exp(minimize_scalar(cost, bounds=(-14, 1), method="bounded").x)))


def _smoothed(draws: Floats) -> Floats:
    """Part of each θ's weight goes to its neighbours, and no θ is ruled out."""
    padded = np.pad(draws, 1, mode="edge")
    share = min(_SMOOTHING / draws.sum(), 1) ** 0.5 / 2
    weights = (1 - share) * draws + share * (padded[:-2] + padded[2:]) / 2 + 1 / len(draws)
    return np.asarray(weights / weights.sum())
