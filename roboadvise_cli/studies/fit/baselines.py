"""Four one-line ways to predict an answer, which a fit has to beat."""

import numpy as np

from roboadvise_cli.studies.fit.sample import Sample
from roboadvise_cli.support.arrays import Floats

_STRENGTHS = np.geomspace(0.02, 50, 60)


def baselines(known: Sample, tested: Sample, states: int) -> dict[str, Floats]:
    """Predictions for each tested row, from the known clients and her own earlier answers."""
    counts = np.bincount(known.state, minlength=states)
    crowd = np.where(
        counts, np.bincount(known.state, known.risk, states) / np.maximum(counts, 1), known.risk.mean()
    )
    errors = [((_shrunk(known, crowd, k) - known.risk)[known.earlier > 0] ** 2).sum() for k in _STRENGTHS]
    return {
        "crowd": crowd[tested.state],
        "own_mean": _shrunk(tested, crowd, 1e-12),
        "shrinkage": _shrunk(tested, crowd, _STRENGTHS[np.argmin(errors)]),
        "last_answer": np.roll(tested.risk, 1),
    }


def _shrunk(sample: Sample, crowd: Floats, strength: float) -> Floats:
    """The state's mean, plus her summed deviations from the means over (answers + `strength`)."""
    usual = crowd[sample.state]
    return np.asarray(usual + _earlier_sums(sample, sample.risk - usual) / (sample.earlier + strength))


def _earlier_sums(sample: Sample, values: Floats) -> Floats:
    before = np.cumsum(values) - values
    return np.asarray(before - before[np.arange(len(values)) - sample.earlier])
