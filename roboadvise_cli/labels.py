"""How models, settings and numbers are worded, in figures, reports and the terminal alike."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from roboadvise_cli.tabular import cell_text

_MODELS = {
    "omniscient": "Omniscient",
    "robo_advisor": "Robo-advisor",
    "investor_only": "Investor only",
    "adaptive": "Adaptive",
    "optimal": "Optimal",
}
# A key's symbol in a legend, and its title on an axis.
_KEYS = {
    "investor.kappa": ("κ", "Cost of an ask, κ (%)"),
    "investor.mistakes.r": ("r", "Largest mistake, r (units of θ)"),
    "investor.mistakes.bias": ("bias", "Bias of her answers (units of θ)"),
    "advisor.C": ("C", "Asks in each state, C"),
    "advisor.xi": ("ξ", "Step of the advisor's grid, ξ (units of θ)"),
    "simulation.periods": ("periods", "Horizon (periods)"),
    "simulation.discount": ("γ", "Discount, γ"),
}
_RATES = {"kappa", "risk_free", "mean", "volatility", "scale"}


def model_label(model: str) -> str:
    return _MODELS.get(model, model)


def is_rate(key: str) -> bool:
    """Whether the setting is shown in percent."""
    steps = key.split(".")
    return steps[-1] in _RATES or steps[:2] == ["market", "risk_free"]


def axis_label(key: str) -> str:
    return _KEYS[key][1] if key in _KEYS else key + " (%)" * is_rate(key)


def value_label(key: str, value: Any) -> str:
    if isinstance(value, float) and is_rate(key):
        return f"{value * 100:.10g}%"
    return cell_text(value) or "none"


def point_label(swept: Mapping[str, Any]) -> str:
    return ", ".join(
        str(value) if key == "label" else f"{_KEYS.get(key, (key,))[0]} = {value_label(key, value)}"
        for key, value in swept.items()
    )


def number(value: float | None, decimals: int = 2) -> str:
    """A dash where there is no value."""
    return "-" if value is None or not math.isfinite(value) else f"{value:z,.{decimals}f}"


def percent(value: float | None, decimals: int = 3) -> str:
    return "-" if value is None or math.isnan(value) else number(value * 100, decimals) + "%"


def with_interval(value: float, half_width: float, decimals: int = 3) -> str:
    margin = f" ± {number(half_width * 100, decimals)}" if half_width > 0 and math.isfinite(value) else ""
    return percent(value, decimals) + margin


def listed_percent(values: Iterable[float], decimals: int = 2) -> str:
    return ", ".join(percent(value, decimals) for value in values)


def knowledge_note(models: Iterable[str]) -> str | None:
    """What makes a comparison of these models uneven, if anything."""
    present = set(models)
    informed = [name for name in ("adaptive", "optimal") if name in present]
    if not informed or "robo_advisor" not in present:
        return None
    subject = "Adaptive and optimal use" if len(informed) > 1 else f"{informed[0].capitalize()} uses"
    return f"{subject} the prior and a law of her mistakes; the robo-advisor uses neither."
