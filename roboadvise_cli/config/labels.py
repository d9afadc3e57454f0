"""Word settings, for figures, reports and the terminal alike."""

import re
from collections.abc import Mapping
from typing import Any

from roboadvise_cli.support.wording import cell_text

# A key's symbol in a legend, and its title on an axis.
_KEYS = {
    "investor.kappa": ("κ", "Cost of an ask, κ (%)"),
    "investor.mistakes.r": ("r", "Largest mistake, r (units of θ)"),
    "investor.mistakes.bias": ("bias", "Bias of her answers (units of θ)"),
    "advisor.C": ("C", "Asks in each state, C"),
    "advisor.xi": ("ξ", "Step of the advisor's grid, ξ (units of θ)"),
    "investor.change": ("change", "Chance that she changes in a period (%)"),
    "investor.inertia": ("inertia", "Chance that she repeats her previous answer (%)"),
    "investor.response": ("response", "Chance that she answers an ask (%)"),
    "investor.response_sd": ("sd of response", "Spread of the chance that she answers (%)"),
    "investor.initiative.after_change": ("changes reported", "Share of her changes that she reports (%)"),
    "investor.initiative.otherwise": ("idle contacts", "Chance that she comes forward for no reason (%)"),
    "investor.offered.step": ("step of the offer", "Step between the weights on offer (%)"),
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
    "inertia",
    "response",
    "response_sd",
    "fraction",
    "precision",
}


def is_rate(key: str) -> bool:
    """Return whether the setting is shown in percent."""
    steps = re.sub(r"^\w+\.assumed_market\.", "market.", key).split(".")
    if steps[:2] in (["portfolios", "frontier"], ["investor", "offered"], ["investor", "initiative"]):
        return True
    if steps[:2] == ["market", "states"] and steps[-2] in _RATES:
        return True
    if steps[:2] in (["investor", "scale"], ["advisor", "options"], ["investor", "options"]):
        return False
    return steps[-1] in _RATES or steps[:2] == ["market", "risk_free"]


def key_label(key: str) -> str:
    """Return a symbol or a few words, for a legend or a heading."""
    if key in _KEYS:
        return _KEYS[key][0]
    who, assumed, rest = key.partition(".assumed_market.")
    if assumed:
        return f"{who}'s {key_label(f'market.{rest}')}"
    parent, _, last = key.rpartition(".")
    if parent in (*_KEYS, "market.risk_free", "investor.scale", "investor.fixed_theta"):
        return f"{key_label(parent)} in {last}"
    steps = [str(int(step) + 1) if step.isdigit() else step for step in key.split(".")[1:] or [key]]
    if steps[0] == "states" and len(steps) > 2:
        return f"{' '.join(steps[2:])} in {steps[1]}"
    words = " ".join(step for step in steps if step != "options").replace("_", " ")
    return words.replace("theta", "θ").replace("kinds ", "kind ")


def axis_label(key: str) -> str:
    words = key_label(key)
    if ".options." in key:  # the user's own name for it
        return words
    return _KEYS[key][1] if key in _KEYS else words[:1].upper() + words[1:] + " (%)" * is_rate(key)


def value_label(key: str, value: Any) -> str:
    if isinstance(value, float) and is_rate(key):
        return f"{value * 100:.10g}%"
    return cell_text(value) or "none"


def point_label(swept: Mapping[str, Any]) -> str:
    return ", ".join(
        str(value) if key == "label" else f"{key_label(key)} = {value_label(key, value)}"
        for key, value in swept.items()
    )
