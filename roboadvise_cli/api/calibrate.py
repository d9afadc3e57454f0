"""`calibrate`."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from roboadvise_cli.api.result import Frame, Place, Result, save_picture
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.yaml_reader import read_yaml
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.hints import Hints, ReadingOptions
from roboadvise_cli.reading.series import Series, read_series
from roboadvise_cli.reading.sheets import TableSource, path_of
from roboadvise_cli.runs.loading import load_config
from roboadvise_cli.studies.calibration import Regimes, fit_market
from roboadvise_cli.studies.fitted_config import (
    config_text,
    market_settings,
    safe_rate,
    warn_of_one_sided_states,
)
from roboadvise_cli.support.display import Digest
from roboadvise_cli.support.errors import without_warnings
from roboadvise_cli.support.files import check_output_file, write_keeping_old
from roboadvise_cli.support.tabular import Table, rows_of
from roboadvise_cli.support.wording import number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class Calibration(Result):
    """A fitted market. `config` is what the other functions take."""

    config: Config
    log_likelihood: float
    facts: dict[str, Any]  # what `--json` prints
    states: Frame = Frame()
    months: Frame = Frame()  # each month's return, and each state's probability given the whole series

    def _digests(self) -> list[Digest]:
        rows = [
            [
                row["state"],
                percent(row["mean"]),
                percent(row["volatility"]),
                number(row["expected_stay"], 1),
                percent(row["share"], 0),
            ]
            for row in rows_of(self._table("states"))
        ]
        headings = ["state", "mean", "volatility", "expected stay (months)", "share of months"]
        return [
            Digest(
                headings, rows, title=f"Monthly returns by state; log-likelihood {self.log_likelihood:.2f}"
            )
        ]

    def _draw(self) -> "Figure":
        from roboadvise_cli.figures.calibration import draw_calibration

        assert self.config.calibration is not None
        title = f"States fitted to {self.config.calibration.file}"
        return draw_calibration(title, self._table("months"), self._table("states")["state"])


def calibrate(
    prices: TableSource,
    states: int = 2,
    *,
    same_mean: bool = False,
    risk_free: float | str | None = None,
    out: Place | None = None,
    plot: bool = True,
    **reading: Unpack[ReadingOptions],
) -> Calibration:
    """Fit a market to prices or returns. With `same_mean`, its states differ only in risk.

    With `out`, the config is written there, and its figure beside it unless `plot` is false.
    """
    hints = Hints(**reading)
    series = read_series(prices, hints)
    log.info(series.understood)
    target = None if out is None else Path(out)
    for path in (target, picture_beside(target)) if target else ():
        check_output_file(path, path_of(prices))
    rate, origin = safe_rate(series, risk_free)
    fit = fit_market(series, states, same_mean)
    market = market_settings(fit, rate)
    text = config_text(series, fit, market, origin, hints)
    with without_warnings():  # of percent signs, which a fit cannot have forgotten
        config = load_config(read_yaml(text, series.name)[0], {"name": "market"})
    warn_of_one_sided_states(config, same_mean)
    facts = _sample(series) | {"log_likelihood": fit.log_likelihood, "market": market}
    result = Calibration(config, fit.log_likelihood, facts, _states(fit), _months(series, fit))
    if target:
        write_keeping_old(target, text.encode())
        if plot:
            save_picture(result, picture_beside(target))
    return result


def picture_beside(config: Path) -> Path:
    return config.with_name(f"{config.stem}_states.png")


def _sample(series: Series) -> dict[str, Any]:
    return {
        "first_month": month_text(series.first_month),
        "last_month": month_text(series.last_month),
        "months": len(series.returns),
        "mean": float(series.returns.mean()),
        "std": float(series.returns.std(ddof=1)),
    }


def _states(fit: Regimes) -> Table:
    return {
        "state": list(fit.names),
        "mean": fit.means.tolist(),
        "volatility": fit.volatilities.tolist(),
        "expected_stay": fit.expected_stays.tolist(),
        "share": fit.probabilities.mean(axis=0).tolist(),
    }


def _months(series: Series, fit: Regimes) -> Table:
    months = [month_text(month) for month in range(series.first_month, series.last_month + 1)]
    chances = dict(zip(fit.names, fit.probabilities.T.tolist(), strict=True))
    return {"month": months, "market_return": series.returns.tolist(), **chances}
