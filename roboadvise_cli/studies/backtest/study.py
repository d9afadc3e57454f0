"""Play the advisors along the states of a history."""

import hashlib
import logging
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from roboadvise_cli.config.entries import models_of
from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.quoting import per_period
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.values import parse_share, per_state
from roboadvise_cli.engines import layout
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.monte_carlo import Candidate, Recording
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.model.problem import Problem, build_problem
from roboadvise_cli.reading.dates import month_text, parse_month
from roboadvise_cli.reading.hints import Columns, Hints, ReadingOptions, column_names
from roboadvise_cli.reading.series import History, Series, read_history, returns_before
from roboadvise_cli.reading.sheets import TableSource
from roboadvise_cli.results.folder import ResultsFolder, facts_of, publish
from roboadvise_cli.results.result import PathLike
from roboadvise_cli.runs.evaluation import evaluate
from roboadvise_cli.runs.experiment import Experiment, prepare
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.studies.backtest.realised import BENCHMARKS, MEASURES, Prices, distance, realised
from roboadvise_cli.studies.backtest.result import Backtest
from roboadvise_cli.studies.inputs import hints_for, mean_safe_rate
from roboadvise_cli.studies.states import state_forecasts
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.csv_writer import csv_pieces
from roboadvise_cli.support.doubts import Accept, Check, doubt, takes_accept
from roboadvise_cli.support.errors import InputError, SettingError, listed, note
from roboadvise_cli.support.progress import Progress, reporting

_LARGEST_COST = 0.02

log = logging.getLogger(__name__)
_LEAST_INVESTORS = 32
_BATCH = 2**15  # holdings at a time


@takes_accept
def backtest(
    config: ConfigLike,
    prices: TableSource,
    *,
    cost: float | str = 0,
    column: Columns = None,
    out: PathLike | None = None,
    plot: bool = True,
    accept: Accept = None,
    **reading: Unpack[ReadingOptions],
) -> Backtest:
    """Run the config's advisors for simulated investors along a real history.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. A sweep is ignored.
    prices : path, DataFrame or Series
        Daily, weekly or monthly prices or returns, with their dates.
    cost : float or str, default 0
        The share of each trade that is lost.
    column : str or list of str, optional
        The column of each asset, in the config's order. By default they are found by name.
    out : path, optional
        `out/<name>_backtest/` gets the tables, the config and a manifest. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.
    **reading
        How to read the table, where it leaves that open: `kind`, `units`, `date_order`, `decimal`,
        `encoding` and `sheet`. `since` and `until`, as "YYYY-MM", choose the months.

    Returns
    -------
    Backtest
        Averages over the investors.

    Examples
    --------
    >>> import pandas as pd
    >>> import roboadvise_cli as ra
    >>> months = pd.period_range("2020-01", periods=36, freq="M")
    >>> returns = pd.Series([0.05, -0.04, 0.02] * 12, months, name="return")
    >>> tested = ra.backtest({"models": ["periodic"], "simulation": {"trials": 100}}, returns, cost="0.1%")
    >>> tested.summary["asks"].tolist()
    [3.0]
    """
    config, rate = one_point(config), parse_share(cost, "--cost")
    if rate > _LARGEST_COST:
        doubt(Check.UNITS, f"--cost {cost} takes {rate * 100:g}% of every trade; give one such as 0.1%")
    with config.source.locating():
        over_months(config, 1)  # refuses what cannot be tested, before the file is read
    names = _columns(config, column_names(column))
    hints = hints_for(config, prices, Hints(names[0] if names else None, **reading))
    usual_rate = mean_safe_rate(config)
    history = read_history(prices, hints, [hints.column, *names[1:]], usual_rate)
    series = history.lead
    log.info(series.description)
    name = f"{config.name}_backtest"
    folder = None if out is None else ResultsFolder(Path(out), name)
    if folder:
        folder.check()
    with config.source.locating(), reporting(config.name) as progress:
        experiment = prepare(over_months(config, len(series.returns)))
        if overlap := fitted_on_tested_months(config, series):
            note(overlap)
        summary, months, benchmarks = _tested(
            experiment, history, returns_before(prices, series, hints, usual_rate), rate, progress
        )
    digest = hashlib.sha256(b"".join(csv_pieces(months))).hexdigest()
    facts = facts_of(experiment) | {"history": digest, "in_sample": overlap, "cost": rate}
    result = Backtest(
        config=experiment.config,
        name=name,
        manifest=facts,
        summary=summary,
        months=months,
        benchmarks=benchmarks,
    )
    if folder:
        pictures = result._pictures() if plot else {}
        publish(
            folder,
            experiment,
            {"backtest": summary, "months": months, "benchmarks": benchmarks},
            pictures,
            facts,
        )
    return result


def _columns(config: Config, given: list[str]) -> list[str]:
    assets = config.market.assets or []
    if given and len(given) != max(len(assets), 1):
        wanted = (
            f"one for each of {listed(assets)}, in that order"
            if assets
            else "one, as the config has one asset"
        )
        raise InputError(f"--column is given {len(given)} time(s); give {wanted}")
    return given or assets


class BacktestTables(NamedTuple):
    summary: pd.DataFrame  # a row for each model
    months: pd.DataFrame  # a row for each model and month
    benchmarks: pd.DataFrame  # a row for each model and benchmark


def over_months(config: Config, months: int) -> Config:
    """Return the config with the tested months as its horizon. Refuses one that prices cannot test."""
    if config.portfolios.catalogue and not config.market.assets:
        text = "backtest needs the mix of two assets, or market.assets and each portfolio's holdings of them"
        raise SettingError("portfolios.catalogue", text)
    if config.simulation.periods_per_year != 12:
        raise SettingError("simulation.periods_per_year", "backtest steps by months, so this must be 12")
    simulation = config.simulation.model_copy(update={"periods": months})
    return config.model_copy(update={"simulation": simulation})


def fitted_on_tested_months(config: Config, series: Series) -> str | None:
    if config.calibration is None:
        return None
    fitted = config.calibration
    first = parse_month(fitted.first_month)
    last = parse_month(fitted.last_month)
    if last < series.first_month:
        return None
    shared = min(last, series.last_month) - max(first, series.first_month) + 1
    seen = f"{shared:,} of the {len(series.returns):,} months being tested" if shared > 0 else "later months"
    return (
        f"the config was fitted on {seen} ({fitted.first_month} to {fitted.last_month}), so these results "
        "are in-sample and flatter it; calibrate with --until, and test with a later --since"
    )


def _tested(
    experiment: Experiment, history: History, earlier: Floats, cost: float, progress: Progress
) -> BacktestTables:
    """Return the tables of a backtest.

    Its config comes from `over_months`. The `earlier` returns only inform the first states.
    """
    config = experiment.config
    series, market = history.lead, per_period(config).market
    forecasts = state_forecasts(market, np.r_[earlier, series.returns])[len(earlier) :]
    path = forecasts.argmax(axis=1)
    usual_safe = np.array(per_state(market.risk_free, market.names))[path]
    prices = Prices(history.returns, usual_safe if series.risk_free is None else series.risk_free, cost)
    shared: dict[str, Any] = {
        "month": [month_text(series.first_month + month) for month in range(len(path))],
        "state": [market.names[state] for state in path],
        "state_probability": forecasts.max(axis=1).tolist(),
        "market_return": series.returns.tolist(),
        "risk_free": prices.safe.tolist(),
    }
    problem = build_problem(config)
    riskiest = np.array([problem.feasible.riskiest(state)[1] for state in problem.states])[path]
    returns = (riskiest * prices.returns).sum(axis=1) + (1 - riskiest.sum(axis=1)) * prices.safe
    size = max(_BATCH // riskiest.size, _LEAST_INVESTORS)
    recording = Recording(partial(_tally, prices, bool(market.assets)), size, path, returns)
    models = models_of(config)
    groups = [[Candidate(experiment.advisor(model.advisor), model.settings)] for model in models]
    found = evaluate(groups, config.simulation.trials, recording, progress=progress)
    by_model = []
    for (model, _, _), moments in zip(models, found, strict=True):
        totals = _averages(moments, market.assets or [], len(path))
        if totals.ruined[-1]:
            note(
                f"under {model}, {totals.ruined[-1]:.0%} of the investors meet ruin, "
                f"the first in {shared['month'][(totals.ruined > 0).argmax()]}: they lose all their wealth, "
                "and trade no more. Allow less borrowing under portfolios.frontier"
            )
        by_model.append(_tables_of(model, totals, shared, problem))
    return BacktestTables(*(pd.concat(parts, ignore_index=True) for parts in zip(*by_model, strict=True)))


class _Averages(NamedTuple):
    """Averages over the investors."""

    moments: Moments
    measures: dict[str, Floats]  # of the advisor, under "", and of each benchmark
    ruined: Floats  # by month: the share of investors who have lost everything
    by_month: dict[str, Floats]


def _tally(prices: Prices, by_asset: bool, simulation: Simulation, paths: Any) -> Floats:
    """Return the sums over a batch of investors, in the order in which `_averages` reads them."""
    holdings, best = simulation.held(paths, "holdings"), simulation.advisor.problem.choices.holdings
    plans = [holdings, *(plan(holdings, prices) for plan in BENCHMARKS.values())]
    (wealth, *benchmarks), measures = zip(*(realised(plan, prices) for plan in plans), strict=True)
    by_month = [wealth <= 0, simulation.asked(paths), holdings.sum(axis=2), wealth]
    by_month += [distance(holdings, best[paths["state"], paths["true"]]), *benchmarks]
    by_month += list(np.moveaxis(holdings, 2, 0)) * by_asset
    return np.concatenate([*(one.sum(axis=1) for one in measures), *(one.sum(axis=0) for one in by_month)])


def _averages(moments: Moments, assets: list[str], months: int) -> _Averages:
    plans = ["", *BENCHMARKS]
    measures, rest = np.split(moments.tallies / moments.trials, [len(plans) * len(MEASURES)])
    ruined, *by_month = rest.reshape(-1, months)
    names = ["asked", "weight", "wealth", "distance", *(f"{name}_wealth" for name in BENCHMARKS)]
    names += [f"holding_{asset}" for asset in assets]
    by_plan = dict(zip(plans, measures.reshape(len(plans), -1), strict=True))
    return _Averages(moments, by_plan, ruined, dict(zip(names, by_month, strict=True)))


def _tables_of(model: str, totals: _Averages, shared: dict[str, Any], problem: Problem) -> BacktestTables:
    mean = totals.moments.mean[0].tolist()
    error = totals.moments.std_error[0].tolist()
    measures = {
        name: dict(zip(MEASURES, values.tolist(), strict=True)) for name, values in totals.measures.items()
    }
    row = {
        "model": model,
        "reward": mean[layout.TOTAL],
        "reward_std_error": error[layout.TOTAL],
        "regret": mean[layout.REGRET],
        "regret_std_error": error[layout.REGRET],
        "regret_bp_per_year": mean[layout.REGRET] * problem.horizon.bp_per_year,
        "ask_cost": mean[layout.DISCOUNTED_ASKS] * problem.kappa,
        "asks": mean[layout.ASKS],
        "distance": float(totals.by_month["distance"].mean()),
        **measures.pop(""),
    }
    benchmarks = [{"model": model, "benchmark": name, **values} for name, values in measures.items()]
    months = {"model": model, **shared, **totals.by_month}
    return BacktestTables(pd.DataFrame([row]), pd.DataFrame(months), pd.DataFrame(benchmarks))
