"""Infer the question behind a log: the weights that it offered, who rounded, and a Θ that spans
the answers.
"""

import math

import numpy as np

from roboadvise_cli.model.answers import NO_RISK
from roboadvise_cli.model.feasible import FeasibleSet
from roboadvise_cli.model.offer import Offer, offer_of
from roboadvise_cli.model.portfolios import Levels
from roboadvise_cli.support.arrays import Flags, Floats, Ints

_MOST_OPTIONS = 21
_RARE = 0.005  # a share of the answers
_MOST_STRAYS = 0.03
_ROUND_STEPS = (0.25, 0.1)
_SPIKE = 1.5  # times as many answers on the round numbers as beside them
BINS = np.linspace(0, 1, _MOST_OPTIONS).round(2)
_TRIED = np.geomspace(1e-4, 1e5, 1400)
_STEP = 0.035  # in risk, on its scale of 0 to 1
_WIDEST_RATIO = 1.3
_NEARLY_SAFE = 0.05
_NOTHING = 0.8 * NO_RISK  # with room for rounding θ
_MANY = 0.2  # of the answers
_BEYOND = (0.45, 0.6, 0.8)  # times the θ that goes all in: for those who stay there when a scale raises θ
_UNITS_IN_FIRST = 26
_MOST_UNITS = 6000
_MOST_REFINEMENTS = 4
_NARROWEST = 1e-4  # a range of θ, as a share of it


def infer_question(weights: Floats, feasible: FeasibleSet) -> tuple[Offer, bool]:
    """Return what the question offered, and whether its options are just bins of answers given freely.

    `weights` are the log's answers, on the scale of 0 to 1.
    """
    options = feasible.menu(0) if feasible.names else options_in(weights)
    offered = BINS if options is None else options
    # The answers cannot show that anyone wants far less than the safest option.
    safest = max(1.5 * offered[0] - 0.5 * offered[:2][-1], _NEARLY_SAFE)
    choices = feasible.choose(choose_theta(feasible, safest, _many_hold_nothing(weights)))
    listed = None if feasible.names else tuple(offered.tolist())
    return offer_of(feasible, choices, listed, by_name=True), options is None


def options_in(weights: Floats) -> Floats | None:
    """Return the log's distinct weights if they are few; None if she could answer freely, and `BINS` must
    serve.
    """
    values, counts = np.unique(weights.round(6), return_counts=True)
    common = counts >= max(_RARE * len(weights), 2)
    if common.sum() > 1:
        # A rare weight is an option too if it falls in step with the common ones, and else a stray.
        steps = (values - values[common][0]) / np.diff(values[common]).min()
        common |= np.abs(steps - steps.round()) < 0.01
    few = 1 < common.sum() <= _MOST_OPTIONS and counts[~common].sum() <= _MOST_STRAYS * len(weights)
    return values[common] if few else None


def rounding_steps(weights: Floats, client: Ints, options: Levels) -> Floats:
    """Return for each answer the step to which it was probably rounded, or 0 if it was not.

    The model would take spikes at round numbers for lapses, and then learn nothing from those answers.
    """
    steps = np.zeros(len(weights))
    for step in _ROUND_STEPS:
        is_round = _is_multiple(weights, step)
        if _has_spikes(weights[steps == 0], options, step):
            steps[(steps == 0) & (np.bincount(client, ~is_round)[client] == 0)] = step  # she always rounds
    for step in _ROUND_STEPS:
        if _has_spikes(weights[steps == 0], options, step):  # others round now and then
            steps[(steps == 0) & _is_multiple(weights, step) & (weights % 1 > 0)] = step
    return steps


def _has_spikes(weights: Floats, options: Levels, step: float) -> bool:
    counts = np.bincount(options.nearest(weights), minlength=len(options.risk))
    heaps = np.flatnonzero(_is_multiple(options.risk[1:-1], step)) + 1
    heaps = heaps[options.risk[heaps + 1] - options.risk[heaps - 1] < 1.5 * step]
    on, beside = counts[heaps].sum(), (counts[heaps - 1] + counts[heaps + 1]).sum() / 2
    return bool(on > _SPIKE * beside + 3 * on**0.5)


def _is_multiple(weights: Floats, step: float) -> Flags:
    return np.asarray(np.abs(weights / step - np.rint(weights / step)) < 1e-6)


def _many_hold_nothing(weights: Floats) -> bool:
    return bool((weights == 0).mean() > _MANY)


def choose_theta(feasible: FeasibleSet, safest: float, with_nothing: bool) -> Floats:
    """Return a Θ whose ideal weights are evenly spread, from the riskiest down to `safest`.

    `with_nothing` adds a last θ that wants no risk at all. The values have a common step, which the exact
    value of Algorithm 1 needs.
    """
    ideal = feasible.choose(_TRIED).ideal
    all_in = max(int((ideal > ideal[:, :1] - _STEP / 4).all(axis=0).sum()) - 1, 0)
    done = (ideal <= np.maximum(ideal[:, -1:] + _STEP / 4, safest)).all(axis=0)
    if np.all(done):
        return np.ones(1)  # every θ chooses the same
    kept, enough = [all_in], int(done.argmax())
    for index in range(all_in + 1, len(_TRIED)):
        if kept[-1] >= enough:
            break
        moved = (ideal[:, kept[-1]] - ideal[:, index]).max() >= _STEP
        if moved or _TRIED[index] >= _WIDEST_RATIO * _TRIED[kept[-1]]:
            kept.append(index)
    nothing = np.flatnonzero((ideal <= _NOTHING).all(axis=0))[: int(with_nothing)]
    theta = np.r_[np.multiply(_BEYOND, _TRIED[all_in]), _TRIED[kept], _TRIED[nothing[nothing > kept[-1]]]]
    unit = max(_TRIED[all_in] / _UNITS_IN_FIRST, theta[-1] / _MOST_UNITS)
    if 0 < len(feasible.menu(0)) <= _MOST_OPTIONS or feasible.names:
        return _with_each_portfolio(feasible, _in_steps(theta, unit), unit)
    return _in_steps(theta, unit)


def _with_each_portfolio(feasible: FeasibleSet, theta: Floats, unit: float) -> Floats:
    """Return Θ with a value added for each portfolio that is best only between two of its values.

    An advisor holds only what some θ chooses, and a portfolio's range of θ may be narrow.
    """
    tried = _TRIED
    for _ in range(_MOST_REFINEMENTS):  # at the point where two cross, a third may show that lies between
        choices = feasible.choose(tried)
        switches = np.unique(choices.switches[:, 1:-1][np.diff(choices.portfolio) != 0])
        tried = np.unique(np.r_[_TRIED, np.outer(switches, [1 - 1e-9, 1 + 1e-9]).ravel(), tried])
    switches = switches[np.diff(np.log(switches), prepend=-np.inf) > _NARROWEST]
    low, high = switches, np.r_[switches[1:], _WIDEST_RATIO * switches[-1]]
    is_missed = np.searchsorted(theta, low) == np.searchsorted(theta, high)
    is_missed[-1] = theta[-1] <= low[-1]
    if not is_missed.any():
        return theta
    # A value on either side too, or the belief about those who choose it would lean one way.
    low, width = low[is_missed], (high - low)[is_missed]
    added = (low + np.outer([-0.5, 0.5, 1.5], width)).ravel()
    return _in_steps(np.r_[theta, added[added > 0]], min(unit, width.min()) / 8)


def _in_steps(theta: Floats, unit: float) -> Floats:
    decimals = 1 - math.floor(math.log10(unit))
    unit = round(unit, decimals)
    return np.asarray(np.round(np.unique(np.rint(theta / unit).clip(1)) * unit, decimals))
