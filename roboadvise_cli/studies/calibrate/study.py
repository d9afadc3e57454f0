"""Turn a file of prices into a config, and word the result."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from pydantic import Field

from roboadvise_cli.config.yaml_reader import read_yaml
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.hints import Columns, Hints, ReadingOptions, column_names
from roboadvise_cli.reading.series import Series, read_history
from roboadvise_cli.reading.sheets import TableSource, path_of
from roboadvise_cli.results.record import files_beside, save_files
from roboadvise_cli.results.result import LoadedConfig, PathLike, ReportEntry, Result, Table
from roboadvise_cli.runs.loading import load_config
from roboadvise_cli.studies.calibrate.regimes import Regimes, fit_market, joint_laws
from roboadvise_cli.studies.calibrate.settings import (
    config_text,
    market_settings,
    safe_rate,
    tell_of_one_sided_states,
    usual_rate,
)
from roboadvise_cli.support.doubts import Accept, Check, accepting, takes_accept
from roboadvise_cli.support.errors import without_notes
from roboadvise_cli.support.wording import OutputFormat, TextTable, number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


log = logging.getLogger(__name__)


class Calibration(Result):
    """A fitted market, as `calibrate` gives it.

    Attributes
    ----------
    config : loaded config
        That market, with the baseline investor.
    log_likelihood : float
        Of the monthly returns, as fractions.
    facts : dict
        What the command prints with `--json`.
    states : DataFrame
        Each state's mean, volatility, expected stay and share of the months.
    months : DataFrame
        Each month's return, and each state's probability given the whole series.
    """

    config: LoadedConfig
    first_month: str
    last_month: str
    month_count: int = Field(serialization_alias="months")
    mean: float | list[float]  # of the sample; with several assets, one for each
    std: float | list[float]
    assets: list[str] | None = None
    covariance: list[list[float]] | None = None
    log_likelihood: float
    market: dict[str, Any]  # that section of the config
    states: Table
    months: Table

    _study = "calibrate"

    def _report_entry(self) -> ReportEntry:
        return super()._report_entry()._replace(rerun=(), title="The market")

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        labels = ["state", *(["asset"] if self.config.market.assets else [])]
        rows = [
            [
                *(row[name] for name in labels),
                percent(row["mean"]),
                percent(row["volatility"]),
                number(row["expected_stay"], 1),
                percent(row["share"], 0),
            ]
            for row in self.states.to_dict("records")
        ]
        headings = [*labels, "mean", "volatility", "expected stay (months)", "share of months"]
        return [
            TextTable(
                headings,
                rows,
                len(labels),
                title=f"Monthly returns by state; log-likelihood {self.log_likelihood:.2f}",
            )
        ]

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.calibrate.figure import draw_calibration

        assert self.config.calibration is not None
        title = f"States fitted to {self.config.calibration.file}"
        return draw_calibration(title, self.months, self.config.market.names)


@takes_accept
def calibrate(
    prices: TableSource,
    states: int | None = None,
    *,
    column: Columns = None,
    same_mean: bool = False,
    risk_free: float | str | None = None,
    out: PathLike | None = None,
    plot: bool = True,
    accept: Accept = None,
    **reading: Unpack[ReadingOptions],
) -> Calibration:
    """Fit a market that switches between states to a history of prices or returns.

    Parameters
    ----------
    prices : path, DataFrame or Series
        Daily, weekly or monthly prices or returns, with their dates.
    states : int, optional
        The number of states. More than one needs the extra `calibrate`. By default there are two, which are
        given one mean if risk would otherwise earn nothing in one of them.
    column : str or list of str, optional
        The column to use, or one for each of several assets.
    same_mean : bool, default False
        Fit states that differ only in risk.
    risk_free : float or str, optional
        The safe return for a month. By default it is the mean of a column `RF`, or else the paper's 0.2%.
    out : path, optional
        The config file to write. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.
    **reading
        How to read the table, where it leaves that open: `kind`, `units`, `date_order`, `decimal`,
        `encoding` and `sheet`. `since` and `until`, as "YYYY-MM", choose the months.

    Returns
    -------
    Calibration
        Its `config` is what the other functions take.

    Examples
    --------
    >>> import pandas as pd
    >>> import roboadvise_cli as ra
    >>> months = pd.period_range("2020-01", periods=36, freq="M")
    >>> returns = pd.Series([0.05, -0.04, 0.02] * 12, months, name="return")
    >>> round(ra.calibrate(returns, states=1, risk_free="0.2%").facts["mean"], 4)
    0.01
    """
    names = column_names(column)
    hints = Hints(names[0] if len(names) == 1 else None, **reading)
    usual = usual_rate(risk_free)
    history = read_history(prices, hints, names or [None], usual)
    series = history.lead
    log.info(series.description)
    files = files_beside(out, "states", plot, path_of(prices))
    rate, origin = safe_rate(series, risk_free, usual)
    fit = fit_market(series, 2 if states is None else states, same_mean)
    if states is None and not same_mean and fit.means.min() <= rate:
        # Nobody would hold risk in such a state, so `fit` could not explain her choices there.
        log.info("The states get one mean, as one's own is below the safe rate. --states 2 keeps their own.")
        same_mean = True
        fit = fit_market(series, 2, same_mean)
    market = market_settings(fit, rate)
    if len(names) > 1:
        market = {"assets": history.assets} | market | {"states": joint_laws(history, fit, same_mean)}
    text = config_text(series, fit, market, origin, hints)
    with without_notes(), accepting(Check):  # a fit cannot have forgotten a percent sign
        config = load_config(read_yaml(text, series.name)[0], {"name": "market"})
    tell_of_one_sided_states(config, same_mean)
    several = len(history.assets) > 1
    returns = history.returns if several else series.returns
    result = Calibration(
        config=config,
        first_month=month_text(series.first_month),
        last_month=month_text(series.last_month),
        month_count=len(returns),
        mean=returns.mean(axis=0).tolist(),
        std=returns.std(axis=0, ddof=1).tolist(),
        assets=history.assets if several else None,
        covariance=np.cov(returns.T).tolist() if several else None,
        log_likelihood=fit.log_likelihood,
        market=market,
        states=_states(fit, market),
        months=_months(series, fit),
    )
    save_files(result, files, also={} if out is None else {Path(out): [text.encode()]})
    return result


def _states(fit: Regimes, market: dict[str, Any]) -> pd.DataFrame:
    assets = {"asset": market["assets"]} if "assets" in market else {}
    shares = fit.probabilities.mean(axis=0)
    by_state = []
    for (state, law), stay, share in zip(market["states"].items(), fit.expected_stays, shares, strict=True):
        moments = {name: np.atleast_1d(law[name]) for name in ("mean", "volatility")}
        by_state.append(
            pd.DataFrame({"state": state, **assets, **moments, "expected_stay": stay, "share": share})
        )
    return pd.concat(by_state, ignore_index=True)


def _months(series: Series, fit: Regimes) -> pd.DataFrame:
    months = [month_text(month) for month in range(series.first_month, series.last_month + 1)]
    chances = dict(zip(fit.names, fit.probabilities.T.tolist(), strict=True))
    return pd.DataFrame({"month": months, "market_return": series.returns, **chances})
