"""Choosing Θ, so that in every state its portfolios run evenly from nearly safe to the riskiest."""

import math

import numpy as np

from roboadvise_cli.model.feasible import FeasibleSet
from roboadvise_cli.support.arrays import Floats

_TRIED = np.geomspace(1e-4, 1e5, 1400)
_STEP = 0.035  # in risk, on its scale of 0 to 1
_WIDEST_RATIO = 1.3
_NEARLY_SAFE = 0.05
_BEYOND = (0.45, 0.6, 0.8)  # times the θ that goes all in: for those who stay there when a scale raises θ
_UNITS_IN_FIRST = 26
_MOST_UNITS = 6000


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
