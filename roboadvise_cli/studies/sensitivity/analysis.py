"""Sample inputs, and tell what knowing them is worth. It knows nothing of the model.

The expected value of perfect information (EVPI) is the mean loss of the option that is best on average, less
the mean of each draw's least loss. That of one input (EVPPI) has each option's loss regressed on that input
in place of the loss itself, as in Strong, Oakley and Brennan (2014). The same regression gives Sobol's
first-order index. The total-order index is Jansen's (1999).
"""

import math
from typing import NamedTuple

import numpy as np

from roboadvise_cli.support.arrays import Floats

_MOST_KNOTS, _DRAWS_PER_KNOT = 6, 32
_FEW_VALUES = 12
_LEAST_PAIRS = 64


class Design(NamedTuple):
    """Points in the unit cube."""

    main: Floats  # (draws, inputs)
    redrawn: Floats  # (inputs, pairs, inputs): the first draws again, each with one input drawn anew


def sobol_design(inputs: int, draws: int, seed: int) -> Design:
    """Return scrambled Sobol points. A quarter of them get a partner for each input."""
    from scipy.stats import qmc

    points = qmc.Sobol(2 * inputs, rng=np.random.default_rng(seed)).random_base2(math.ceil(math.log2(draws)))
    main, others = points[:draws, :inputs], points[:, inputs:]
    pairs = max(draws // 4, min(draws, _LEAST_PAIRS))
    return Design(main, np.where(np.eye(inputs, dtype=bool)[:, None], others[:pairs], main[:pairs]))


def conditional_means(values: Floats, losses: Floats) -> Floats:
    """Return each column of the losses as expected from one input's values, by a cubic regression spline."""
    distinct, codes = np.unique(values, return_inverse=True)
    if len(distinct) <= _FEW_VALUES:
        basis = np.eye(len(distinct))[codes]
    else:
        x, count = (values - values.mean()) / values.std(), min(len(values) // _DRAWS_PER_KNOT, _MOST_KNOTS)
        knots = np.quantile(x, (np.arange(count) + 1) / (count + 1))
        basis = np.column_stack([np.vander(x, 4), (x[:, None] - knots).clip(0) ** 3])
    return np.asarray(basis @ np.linalg.lstsq(basis, losses, rcond=None)[0])


def value_of_knowing(losses: Floats) -> float:
    """Return what choosing anew for each row saves, against the one option that is best on average."""
    return float((losses[:, losses.mean(axis=0).argmin()] - losses.min(axis=1)).mean())


def sobol_indices(values: Floats, loss: Floats, redrawn_loss: Floats) -> tuple[float, float]:
    """Return one input's first-order and total-order index. Both are 0 if the loss does not vary."""
    if (variance := float(loss.var())) <= 1e-20 * float(np.abs(loss).max()) ** 2:
        return 0.0, 0.0
    first = float(conditional_means(values, loss).var()) / variance
    total = float(((loss[: len(redrawn_loss)] - redrawn_loss) ** 2).mean()) / 2 / variance
    # The total cannot be less than the first, which is the better estimated.
    return (first, min(max(total, first), 1.0)) if total else (0.0, 0.0)
