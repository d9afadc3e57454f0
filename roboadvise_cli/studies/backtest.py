"""The config's advisors, for simulated investors, along a real history."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.values import per_state
from roboadvise_cli.engines import layout, replay
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.world import build_world
from roboadvise_cli.model.problem import Problem, build_problem
from roboadvise_cli.reading.dates import month_text, parse_month
from roboadvise_cli.reading.series import Series
from roboadvise_cli.studies.states import state_forecasts
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import SettingError
from roboadvise_cli.support.progress import Progress
from roboadvise_cli.support.tabular import Table, append_rows, table_of

_REALISED = ("annual_return", "volatility", "max_drawdown", "final_wealth")
_BATCH = 2**19  # investor-months at a time


@dataclass(frozen=True)
class BacktestTables:
    summary: Table  # a row for each model
    months: Table  # a row for each model and month


def over_months(config: Config, months: int) -> Config:
    """The config with the tested months as its horizon. Refuses one that a single series cannot test."""
    if config.portfolios.catalogue:
        text = "a file holds one asset's returns, so backtest needs the mix of two assets; use weights"
        raise SettingError("portfolios.catalogue", text)
    if config.simulation.periods_per_year != 12:
        raise SettingError("simulation.periods_per_year", "backtest steps by months, so this must be 12")
    simulation = config.simulation.model_copy(update={"periods": months})
    return config.model_copy(update={"simulation": simulation})


def fitted_on_tested_months(config: Config, series: Series) -> str | None:
    if config.calibration is None:
        return None
    fitted = config.calibration
    first, last = parse_month(fitted.first_month), parse_month(fitted.last_month)
    if last < series.first_month:
        return None
    shared = min(last, series.last_month) - max(first, series.first_month) + 1
    seen = f"{shared:,} of the {len(series.returns):,} months being tested" if shared > 0 else "later months"
    return (
        f"the config was fitted on {seen} ({fitted.first_month} to {fitted.last_month}), so these results "
        "are in-sample and flatter it; calibrate with --until, and test with a later --since"
    )


def backtest(
    config: Config,
    series: Series,
    earlier: Floats,
    progress: Progress,
) -> BacktestTables:
    """`config` comes from `over_months`. The `earlier` returns only inform the first states."""
    forecasts = state_forecasts(config.market, np.r_[earlier, series.returns])[len(earlier) :]
    path = forecasts.argmax(axis=1)
    safe = series.risk_free
    if safe is None:
        safe = np.array(per_state(config.market.risk_free, config.market.names))[path]
    history: Table = {
        "month": [month_text(series.first_month + month) for month in range(len(path))],
        "state": [config.market.names[state] for state in path],
        "state_probability": forecasts.max(axis=1).tolist(),
        "market_return": series.returns.tolist(),
        "risk_free": safe.tolist(),
    }
    problem, trials = build_problem(config), config.simulation.trials
    size = max(_BATCH // len(path), 1)
    rows = []
    months: Table = {}
    for number, model in enumerate(config.models):
        play = _player(problem, model, config.simulation.seed, path)
        moments, by_month, by_investor = None, np.zeros((3, len(path))), np.zeros(4)
        for first in range(0, trials, size):
            batch, asked, weights = play(first, min(size, trials - first))
            moments = moments.merged(batch) if moments else batch
            wealth, measures = realised(weights * series.returns + (1 - weights) * safe)
            by_month += [values.sum(axis=0) / trials for values in (asked, weights, wealth)]
            by_investor += measures.sum(axis=1) / trials
            progress(number * trials + first + batch.trials, len(config.models) * trials)
        assert moments is not None
        mean, error = moments.mean.tolist(), moments.std_error.tolist()
        rows.append(
            {"model": model, "reward": mean[layout.TOTAL], "reward_std_error": error[layout.TOTAL]}
            | {
                "regret": mean[layout.REGRET],
                "regret_std_error": error[layout.REGRET],
                "asks": mean[layout.ASKS],
            }
            | dict(zip(_REALISED, by_investor.tolist(), strict=True))
        )
        own = dict(zip(("asked", "weight", "wealth"), by_month.tolist(), strict=True))
        append_rows(months, {"model": model}, history | own)
    return BacktestTables(table_of(rows), months)


def realised(returns: Floats) -> tuple[Floats, Floats]:
    """From (investors, months) returns: wealth, and the measures named in `_REALISED`."""
    wealth = np.cumprod(1 + returns, axis=1, dtype=float)
    peaks = np.maximum(np.maximum.accumulate(wealth, axis=1), 1)
    growth = wealth[:, -1] ** (12 / returns.shape[1]) - 1
    volatility = returns.std(axis=1, ddof=1) * np.sqrt(12)
    return wealth, np.array([growth, volatility, (1 - wealth / peaks).max(axis=1), wealth[:, -1]])


def _player(
    problem: Problem, model: str, seed: int, path: Ints
) -> Callable[[int, int], tuple[Moments, Floats, Floats]]:
    """Plays a batch, giving its moments and, by (investor, month), whether she was asked and her weight."""
    world, choices, description = build_world(problem), problem.choices, describe(model)
    advisor = description.build(problem)
    menu = advisor.menu

    def play(first: int, count: int) -> tuple[Moments, Floats, Floats]:
        trials = replay.draw_trials(world, seed, first, count, path)
        actions = replay.play(advisor, trials, description.clairvoyant)
        values = np.zeros((layout.vector_length(problem.horizon, False), 2))
        replay.score(world, menu, trials, actions, values)
        asked = actions == ASK
        held = np.where(asked, choices.portfolio[path, trials.answers], menu.portfolio[path, actions])
        return Moments(count, values), asked.astype(float), problem.shelf.weights[held]

    return play
