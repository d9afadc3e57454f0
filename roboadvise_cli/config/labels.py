"""How settings are worded, in figures, reports and the terminal alike."""

from collections.abc import Mapping
from typing import Any

from roboadvise_cli.support.tabular import cell_text

# A key's symbol in a legend, and its title on an axis.
_KEYS = {
    "investor.kappa": ("κ", "Cost of an ask, κ (%)"),
    "investor.mistakes.r": ("r", "Largest mistake, r (units of θ)"),
    "investor.mistakes.bias": ("bias", "Bias of her answers (units of θ)"),
    "advisor.C": ("C", "Asks in each state, C"),
    "advisor.xi": ("ξ", "Step of the advisor's grid, ξ (units of θ)"),
    "investor.change": ("change", "Chance that she changes in a period (%)"),
    "advisor.assumed_change": ("assumed change", "Chance of change that the advisor assumes (%)"),
    "advisor.every": ("interval", "Periods between asks"),
    "advisor.max_gap": ("longest gap", "Longest gap between asks (periods)"),
    "simulation.periods": ("periods", "Horizon (periods)"),
    "simulation.discount": ("γ", "Discount, γ"),
}
_RATES = {
    "kappa",
    "risk_free",
    "mean",
    "volatility",
    "scale",
    "change",
    "assumed_change",
    "lapse",
    "fraction",
}


def is_rate(key: str) -> bool:
    """Whether the setting is shown in percent."""
    steps = key.split(".")
    if steps[:2] == ["portfolios", "frontier"] or (steps[:2] == ["market", "states"] and steps[-2] in _RATES):
        return True
    if steps[:2] == ["investor", "scale"]:
        return False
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
