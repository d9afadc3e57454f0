"""Each state's means and covariance of several assets, once the states are fitted on the first."""

from typing import Any

import numpy as np

from roboadvise_cli.reading.series import History
from roboadvise_cli.studies.calibration import Regimes
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import warn

_MONTHS_PER_ASSET = 10


def joint_laws(history: History, fit: Regimes, same_mean: bool) -> dict[str, dict[str, Any]]:
    """As a config has them. Months are weighted by the state's probability given the whole series."""
    returns, laws = history.returns, {}
    for name, chances in zip(fit.names, fit.probabilities.T, strict=True):
        mean = np.average(returns, axis=0, weights=None if same_mean else chances)
        deviations = returns - mean
        covariance = (deviations.T * chances) @ deviations / (chances.sum() - (len(fit.names) == 1))
        laws[name] = _law(mean, covariance)
    months, assets = fit.probabilities.sum(axis=0), len(history.assets)
    if months.min() < _MONTHS_PER_ASSET * assets:
        where = f" in the state {fit.names[months.argmin()]}" if len(fit.names) > 1 else ""
        warn(
            f"{months.min():.0f} months{where} are too few for {assets} assets, so a frontier will chase "
            f"noise; {_MONTHS_PER_ASSET * assets} would do. Use fewer assets or states, or tighter bounds"
        )
    return laws


def _law(mean: Floats, covariance: Floats) -> dict[str, Any]:
    volatility = np.sqrt(covariance.diagonal())
    correlation = (covariance + covariance.T) / 2 / np.outer(volatility, volatility).clip(1e-30)
    np.fill_diagonal(correlation, 1)
    rounded = {
        "mean": mean.round(12),
        "volatility": volatility.round(12),
        "correlation": correlation.round(9).clip(-1, 1),
    }
    return {name: (values + 0.0).tolist() for name, values in rounded.items()}
