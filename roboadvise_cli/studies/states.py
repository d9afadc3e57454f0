"""Infer which state each month is in, judged from the months before it."""

import numpy as np

from roboadvise_cli.config.market import Market, ReturnLaw
from roboadvise_cli.model.assets import outlook
from roboadvise_cli.model.chain import build_chain
from roboadvise_cli.model.returns import Normal, Returns, build_returns
from roboadvise_cli.model.state_filter import likelihoods_of, predict
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.series import Series
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import InputError, SettingError, note

_MOST_MONTHS_AHEAD = 3


def state_forecasts(market: Market, returns: Floats) -> Floats:
    """Return the law of each month's state given the months before it, by Hamilton's filter.

    The shape is (months, states).
    """
    chain = build_chain(market)
    likelihoods = likelihoods_of([_first_asset(market, state) for state in range(len(chain.names))], returns)
    forecasts = np.empty_like(likelihoods)
    belief = chain.start[:, None].copy()
    for month, likelihood in enumerate(likelihoods):
        forecasts[month] = belief[:, 0]
        predict(belief, likelihood[:, None], chain.transitions, np.empty(1), 1)
    return forecasts


def states_of(months: Ints, market: Market, series: Series) -> Ints:
    """Return the likeliest state of each of these months.

    Past the file's end, the chain alone carries it on.
    """
    if any(
        isinstance(law, ReturnLaw) and law.mean is None and law.returns is None
        for law in market.states.values()
    ):
        raise SettingError("market.states", "--market needs each state's returns, to tell the states apart")
    ahead = int(months.max()) - series.last_month - 1
    span = (
        f"{series.name} has returns from {month_text(series.first_month)} to {month_text(series.last_month)}"
    )
    if months.min() < series.first_month - 1 or ahead > _MOST_MONTHS_AHEAD:
        outside = months.max() if ahead > _MOST_MONTHS_AHEAD else months.min()
        raise InputError(
            f"{span}, which cannot tell the state of {month_text(outside)}; use prices that cover it"
        )
    if ahead > 0:
        note(f"{span}, so the state of {month_text(months.max())} is a guess; use newer prices")
    forecasts = list(state_forecasts(market, np.r_[series.returns, 0]))
    for _ in range(ahead):
        forecasts.append(forecasts[-1] @ build_chain(market).transitions)
    return np.asarray(np.argmax(forecasts, axis=1)[np.maximum(months - series.first_month, 0)])


def _first_asset(market: Market, state: int) -> Returns:
    """Return the first asset's law of returns. States are fitted on that asset, so it alone tells them."""
    if isinstance(law := market.states[market.names[state]], ReturnLaw):
        return build_returns(law)
    joint = outlook(market, state)
    return Normal(float(joint.mean[0]), float(joint.covariance[0, 0]) ** 0.5)
