"""Write a fitted market as a config."""

from pathlib import Path
from typing import Any

from roboadvise_cli.config.market import Market
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.values import parse_number
from roboadvise_cli.config.write import to_yaml
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.hints import Hints
from roboadvise_cli.reading.infer_units import LARGEST_SAFE_RATE
from roboadvise_cli.reading.series import Series
from roboadvise_cli.studies.calibrate.regimes import Regimes
from roboadvise_cli.support.doubts import Check, doubt
from roboadvise_cli.support.errors import InputError, note


def usual_rate(given: str | float | None) -> float:
    """Return the monthly safe rate that `--risk-free` gives, or else the paper's."""
    if given is None:
        return float(Market.model_fields["risk_free"].default)
    try:
        rate = parse_number(given)
    except ValueError as error:
        raise InputError(f"--risk-free: {error}") from None
    if abs(rate) > LARGEST_SAFE_RATE / 12:
        text = f"--risk-free {given} means {rate * 100:g}% a month, so it is likely a yearly rate"
        doubt(Check.UNITS, f"{text} or lacks its percent sign; give a month's, such as 0.2%")
    return rate


def safe_rate(series: Series, given: str | float | None, usual: float) -> tuple[float, str]:
    """Return the monthly risk-free rate, and where it came from."""
    if given is not None:
        return usual, "given with --risk-free"
    if series.risk_free is not None:
        return float(series.risk_free.mean()), "the mean of the file's RF column"
    if series.unusable_rate:
        raise InputError(
            f"{series.name}: the column {series.unusable_rate} is not a safe rate for each month; if it is "
            "a yearly rate, put annual in its heading, or else give a month's with --risk-free"
        )
    note(
        "the file has no risk-free rate, "
        f"so the paper's {usual:.1%} a month is used; set another with --risk-free"
    )
    return usual, "the paper's, since the file has none"


def market_settings(fit: Regimes, risk_free: float) -> dict[str, Any]:
    """Return the `market` section of a config, rounded to what a person would read."""
    transitions = fit.transitions.round(8)
    for row in transitions:
        row[row.argmax()] += 1 - row.sum()
    laws = zip(fit.names, fit.means.tolist(), fit.volatilities.tolist(), strict=True)
    return {
        "risk_free": round(risk_free, 12),
        "states": {name: {"mean": round(mean, 12), "volatility": round(sd, 12)} for name, mean, sd in laws},
        "transitions": transitions.round(8).tolist(),
        "start": "stationary",
    }


def config_text(
    series: Series, fit: Regimes, market: dict[str, Any], risk_free_origin: str, hints: Hints
) -> str:
    file = "".join(filter(str.isprintable, Path(series.name).name))[:200].strip() or "unnamed"
    flags = {
        flag: str(value) for flag, value in vars(hints).items() if value and flag not in ("since", "until")
    }
    origin = {
        "file": file,
        "first_month": month_text(series.first_month),
        "last_month": month_text(series.last_month),
        **({"reading": flags} if flags else {}),
    }
    lines = [
        f"# A market fitted by `roboadvise calibrate` to {len(series.returns):,} monthly returns.",
        f"# Log-likelihood {fit.log_likelihood:.3f}. Every other setting is the paper's baseline;",
        "# `roboadvise init` lists them, and you may add any of them here.",
        "",
        "market:",
        *([f"  assets: {to_yaml(market['assets'], inline=True)}"] if "assets" in market else []),
        f"  risk_free: {_percent(market['risk_free'])}    # a month; {risk_free_origin}",
        "  states:    # monthly returns, calmest state first",
        *(
            _state_text(name, law, f"    # expected stay: {stay:.1f} months" if len(fit.names) > 1 else "")
            for (name, law), stay in zip(market["states"].items(), fit.expected_stays, strict=True)
        ),
        "  transitions:    # row: from; column: to",
        *(f"    - [{', '.join(f'{chance:.8f}' for chance in row)}]" for row in market["transitions"]),
        "  start: stationary",
        "",
        "# From this, other commands know which months the fit has seen, and how the file is read.",
        f"calibration: {to_yaml(origin, inline=True)}",
    ]
    return "\n".join(lines) + "\n"


def tell_of_one_sided_states(config: Config, same_mean: bool) -> None:
    """Tell of a state in which every θ goes all in or all out. No answer teaches anything there."""
    choices = build_problem(config).choices
    sides = [
        f"{name} sends every θ {'all in' if invested[0] > 0.5 else 'all out'}"
        for name, levels, invested in zip(
            config.market.names, choices.levels, choices.holdings.sum(axis=2), strict=True
        )
        if len(levels.risk) == 1
    ]
    if sides:
        remedy = "fit Θ to your clients with `roboadvise fit`"
        if not same_mean and len(choices.levels) > 1:
            remedy = f"a state's mean is mostly noise, so try --same-mean, and {remedy}"
        note(
            f"the state {' and '.join(sides)} (θ from {choices.theta[0]:g} to "
            f"{choices.theta[-1]:g}); {remedy}"
        )


def _state_text(name: str, law: dict[str, Any], comment: str) -> str:
    if "correlation" not in law:
        mean = _percent(law["mean"])
        volatility = _percent(law["volatility"])
        return f"    {name}: {{mean: {mean}, volatility: {volatility}}}{comment}"
    lists = [f"      {key}: [{', '.join(map(_percent, law[key]))}]" for key in ("mean", "volatility")]
    rows = [f"        - {row}" for row in law["correlation"]]
    return "\n".join([f"    {name}:{comment}", *lists, "      correlation:", *rows])


def _percent(value: float) -> str:
    return f"{value * 100:.10f}".rstrip("0").rstrip(".") + "%"
