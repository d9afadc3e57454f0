"""Fit the investor, keeping only what helps on people whom the fit has not seen."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.forecast import forecast
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.studies.fit.baselines import baselines
from roboadvise_cli.studies.fit.likelihood import LEAST_SD, People, first_scale, maximise, predict
from roboadvise_cli.studies.fit.sample import Sample, in_two_halves
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.progress import Progress

_MOST_KINDS = 4
_LEAST_GAIN = 2.0  # in held-out log-likelihood; it must also pass its own standard error
_OPTIONAL: dict[str, Any] = {"fits_lapses": False, "change": 0.0, "scale": None}
_STAGES = _MOST_KINDS + len(_OPTIONAL) + 1


@dataclass(frozen=True)
class Fitted:
    people: People
    log_likelihood: float
    sample: Sample  # the rows that were used
    # For each answer but a client's first: actual, predicted, low, high, and the baselines.
    held_out: dict[str, Floats]


class _Candidate(NamedTuple):
    by_half: list[People]
    scores: Floats  # each client's log-likelihood, under the fit to the other half


def fit_people(everyone: Sample, choices: Choices, seed: int, progress: Progress) -> Fitted:
    sample, second = in_two_halves(everyone, seed)
    halves = [sample.only(~second), sample.only(second)]
    best = _select(_first_guess(choices, sample), choices, halves, progress)
    people = _rounded(maximise(best.by_half[0], choices, sample))
    parts = [_held_out(best.by_half[half], choices, halves[half], halves[1 - half]) for half in (0, 1)]
    held_out = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Fitted(people, float(predict(people, choices, sample)[1].sum()), sample, held_out)


def _select(guess: People, choices: Choices, halves: list[Sample], progress: Progress) -> _Candidate:
    """Add kinds while they help. Then take out each other part that does not."""
    best = _tried([guess, guess], choices, halves)
    for stage in range(1, _MOST_KINDS):
        progress(stage, _STAGES)
        richer = _tried([_with_another_kind(people) for people in best.by_half], choices, halves)
        if not _helps(richer, best):
            break
        best = richer
    for stage, (part, absent) in enumerate(_OPTIONAL.items(), start=_MOST_KINDS):
        progress(stage, _STAGES)
        if np.any(getattr(guess, part)):
            simpler = _tried([replace(people, **{part: absent}) for people in best.by_half], choices, halves)
            best = best if _helps(best, simpler) else simpler
    return best


def _tried(starts: list[People], choices: Choices, halves: list[Sample]) -> _Candidate:
    fits = [maximise(people, choices, half) for people, half in zip(starts, halves, strict=True)]
    scores = [
        np.add.reduceat(predict(people, choices, other)[1], other.starts[:-1])
        for people, other in zip(fits, halves[::-1], strict=True)
    ]
    return _Candidate(fits, np.concatenate(scores))


def _helps(richer: _Candidate, simpler: _Candidate) -> bool:
    gains = richer.scores - simpler.scores
    return bool(gains.sum() > max(_LEAST_GAIN, gains.std() * len(gains) ** 0.5))


def _first_guess(choices: Choices, sample: Sample) -> People:
    size, timed = len(choices.theta), sample.gap[sample.gap > 0]
    usual = int(np.bincount(sample.state).argmax())
    scale = first_scale(choices, sample, usual) if len(np.unique(sample.state)) > 1 else None
    change = min(0.1 / float(timed.mean()), 0.5) if len(timed) >= len(sample.starts) / 4 else 0.0
    return People(
        np.full(size, 1 / size), np.ones(1), np.array([0.12]), np.array([0.05]), scale, change, usual
    )


def _with_another_kind(people: People) -> People:
    """The largest kind splits into a steadier one and a wilder one."""
    split = int(people.fraction.argmax())
    kinds = np.r_[np.arange(len(people.sd)), split]
    fraction, sd, pair = people.fraction[kinds], people.sd[kinds], [split, -1]
    fraction[pair] /= 2
    sd[pair] = np.maximum(sd[pair] * [0.55, 1.6], LEAST_SD)
    return replace(people, fraction=fraction, sd=sd, lapse=np.clip(people.lapse[kinds], 0.01, 0.3))


def _rounded(people: People) -> People:
    """To what a person would read, steadiest kind first."""
    order = np.argsort(people.sd)
    fraction = np.maximum(people.fraction[order].round(3), 0.001)
    fraction[fraction.argmax()] += 1 - fraction.sum()
    prior = np.maximum(people.prior.round(6), 1e-6)
    mistakes = people.sd[order].round(4), people.lapse[order].round(4)
    return People(
        prior / prior.sum(),
        fraction.round(3),
        *mistakes,
        people.scale,
        float(f"{people.change:.3g}"),
        people.anchor,
    )


def _held_out(people: People, choices: Choices, known: Sample, tested: Sample) -> dict[str, Floats]:
    beliefs = predict(people, choices, tested)[0]
    found = np.empty((3, len(tested.client)))
    for state, levels in enumerate(choices.levels):
        here = tested.state == state
        found[:, here] = forecast(beliefs[here] @ people.chances(choices, state), levels)
    columns = {"actual": tested.risk, "predicted": found[0], "low": found[1], "high": found[2]}
    columns |= baselines(known, tested, len(choices.levels))
    return {name: values[tested.earlier > 0] for name, values in columns.items()}
