"""The question behind a log: the weights that it offered, who rounded, and a Θ that spans the answers."""

import math

import numpy as np

from roboadvise_cli.model.feasible import FeasibleSet
from roboadvise_cli.model.portfolios import Levels
from roboadvise_cli.support.arrays import Flags, Floats, Ints

_MOST_OPTIONS = 21
_RARE = 0.005  # a share of the answers
_MOST_STRAYS = 0.03
_ROUND_STEPS = (0.25, 0.1)
_HEAPED = 1.5  # times as many answers on the round numbers as beside them
BINS = np.linspace(0, 1, _MOST_OPTIONS).round(2)
_TRIED = np.geomspace(1e-4, 1e5, 1400)
_STEP = 0.035  # in risk, on its scale of 0 to 1
_WIDEST_RATIO = 1.3
_NEARLY_SAFE = 0.05
_BEYOND = (0.45, 0.6, 0.8)  # times the θ that goes all in: for those who stay there when a scale raises θ
_UNITS_IN_FIRST = 26
_MOST_UNITS = 6000


def options_in(weights: Floats) -> Floats | None:
    """The log's distinct weights if they are few; None if she could answer freely, and `BINS` must serve."""
    values, counts = np.unique(weights.round(6), return_counts=True)
    common = counts >= max(_RARE * len(weights), 2)
    if common.sum() > 1:
        # A rare weight is an option too if it falls in step with the common ones, and else a stray.
        steps = (values - values[common][0]) / np.diff(values[common]).min()
        common |= np.abs(steps - steps.round()) < 0.01
    few = 1 < common.sum() <= _MOST_OPTIONS and counts[~common].sum() <= _MOST_STRAYS * len(weights)
    return values[common] if few else None


def rounding_steps(weights: Floats, client: Ints, options: Levels) -> Floats:
    """For each answer, the step to which it was probably rounded; 0 if it was not.

    The model would take heaps on round numbers for lapses, and then learn nothing from those answers.
    """
    steps = np.zeros(len(weights))
    for step in _ROUND_STEPS:
        is_round = _is_multiple(weights, step)
        if _is_heaped(weights[steps == 0], options, step):
            steps[(steps == 0) & (np.bincount(client, ~is_round)[client] == 0)] = step  # she always rounds
    for step in _ROUND_STEPS:
        if _is_heaped(weights[steps == 0], options, step):  # others round now and then
            steps[(steps == 0) & _is_multiple(weights, step) & (weights % 1 > 0)] = step
    return steps


def _is_heaped(weights: Floats, options: Levels, step: float) -> bool:
    counts = np.bincount(options.nearest(weights), minlength=len(options.risk))
    heaps = np.flatnonzero(_is_multiple(options.risk[1:-1], step)) + 1
    heaps = heaps[options.risk[heaps + 1] - options.risk[heaps - 1] < 1.5 * step]
    on, beside = counts[heaps].sum(), (counts[heaps - 1] + counts[heaps + 1]).sum() / 2
    return bool(on > _HEAPED * beside + 3 * on**0.5)


def _is_multiple(weights: Floats, step: float) -> Flags:
    return np.asarray(np.abs(weights / step - np.rint(weights / step)) < 1e-6)


def choose_theta(feasible: FeasibleSet) -> Floats:
    """Its values have a common step, which the exact value of Algorithm 1 needs."""
    risk = feasible.choose(_TRIED).risk
    all_in = max(int((risk > risk[:, :1] - _STEP / 4).all(axis=0).sum()) - 1, 0)
    done = (risk <= np.maximum(risk[:, -1:] + _STEP / 4, _NEARLY_SAFE)).all(axis=0)
    if np.all(done):
        return np.ones(1)  # every θ chooses the same
    kept, enough = [all_in], int(done.argmax())
    for index in range(all_in + 1, len(_TRIED)):
        if kept[-1] >= enough:
            break
        moved = (risk[:, kept[-1]] - risk[:, index]).max() >= _STEP
        if moved or _TRIED[index] >= _WIDEST_RATIO * _TRIED[kept[-1]]:
            kept.append(index)
    # In a catalogue the last portfolio starts at one θ and goes on for ever, so it gets values well inside.
    after = _WIDEST_RATIO ** np.arange(1, 4 if feasible.names else 1)
    theta = np.r_[np.multiply(_BEYOND, _TRIED[all_in]), _TRIED[kept], after * _TRIED[kept[-1]]]
    unit = max(_TRIED[all_in] / _UNITS_IN_FIRST, theta[-1] / _MOST_UNITS)
    decimals = 1 - math.floor(math.log10(unit))
    unit = round(unit, decimals)
    multiples = np.unique(np.rint(theta / unit).clip(1))
    return np.asarray(np.round(multiples * unit, decimals))
