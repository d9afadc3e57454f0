"""Write a fitted investor as a config."""

import math
from typing import Any

import numpy as np

from roboadvise_cli.config.entries import own_keys
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.sweep import PAIRED
from roboadvise_cli.config.uncertain import Law
from roboadvise_cli.config.write import changed_settings
from roboadvise_cli.model.parameters import PARAMETERS
from roboadvise_cli.studies.fit.discontent import Discontent
from roboadvise_cli.studies.fit.parameters import Parameters
from roboadvise_cli.studies.fit.selection import IntervalEstimate
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import listed, note

_FITTED = tuple(f"investor.{one.key}" for one in PARAMETERS if one.replaced_by_fit)
# These would override the fit, or were chosen for the old Θ.
_OUTDATED = (
    "investor.fixed_theta",
    *(
        f"advisor.{key}"
        for key in ("assumed_prior", "assumed_change", "assumed_mistakes", "xi", "correction")
    ),
)
_COMPARED = ("adaptive", "calendar", "periodic", "never")  # `advise` takes the first


def investor_settings(
    fitted: Parameters, change: float, states: tuple[str, ...], binned: bool
) -> dict[str, Any]:
    """Return the keys of `investor`, rounded to what a person would read.

    Bins are an offer only if lapses or a short menu need them.
    """
    offer, order = fitted.offer, np.argsort(fitted.log_sd)
    mistakes: dict[str, Any] = {"distribution": "weight", "centre": "ideal"}
    investor: dict[str, Any] = {"shared": True, "change": change}
    if fitted.behaviour.inertia:
        investor["inertia"] = round(fitted.behaviour.inertia, 3)
    is_coarse = min(len(levels.risk) for levels in offer.choices.levels) < len(offer.weights)
    if len(offer.weights) and (fitted.lapse_shares or not binned or is_coarse):
        investor["offered"] = offer.weights.tolist()
    if fitted.lapse_shares:
        shares = _summing_to_one(np.array(fitted.lapse_shares), 4)
        mistakes["lapse_shares"] = dict(zip(offer.names, shares, strict=True)) if offer.names else shares
    columns = np.exp(fitted.log_sd[order]).round(4).tolist(), fitted.lapse[order].round(4).tolist()
    kinds = [{"distribution": "weight", "sd": sd, "lapse": lapse} for sd, lapse in zip(*columns, strict=True)]
    investor["mistakes"] = mistakes | (kinds[0] if len(kinds) == 1 else {})
    if len(kinds) > 1:
        pairs = zip(_summing_to_one(fitted.fraction[order], 3), kinds, strict=True)
        investor["kinds"] = [{"fraction": fraction, "mistakes": kind} for fraction, kind in pairs]
    if fitted.log_scale is not None:
        investor["scale"] = dict(zip(states, np.exp(fitted.log_scale).round(3).tolist(), strict=True))
    return investor | {
        "theta": offer.choices.theta.tolist(),
        "prior": fitted.prior.round(6).clip(1e-6).tolist(),
    }


def fitted_document(
    config: Config,
    investor: dict[str, Any],
    discontent: Discontent | None,
    log: dict[str, Any],
    intervals: dict[str, IntervalEstimate],
) -> dict[str, Any]:
    """Return the config with this investor. Settings that cannot stand beside her go, with a note.

    `intervals` are by dotted key.
    """
    document, dropped = changed_settings(config, leave_out=("name", "log")), []
    for key in (*_FITTED, *_OUTDATED):
        section, name = key.split(".")
        if document.get(section, {}).pop(name, None) is not None and key in _OUTDATED:
            dropped.append(key)
    document["investor"] = document.get("investor", {}) | investor
    document["advisor"] = document.get("advisor", {}) | _advisor_settings(config, discontent)
    if swept := [key for key, values in config.sweep.items() if _overrides_the_fit(key, values)]:
        document["sweep"] = {key: values for key, values in config.sweep.items() if key not in swept}
        dropped += [f"sweep.{key}" for key in swept]
        dropped += [
            f"figure.{key}"
            for key in ("kind", "x", "y", "panels")
            if document.get("figure", {}).pop(key, None)
        ]
    given = document.pop("uncertain", {})
    laws = {key: _law(one.low, one.high) for key, one in intervals.items() if one.low < one.high}
    dropped += [f"uncertain.{key}" for key in given if key not in laws and _overrides_the_fit(key, ())]
    document["uncertain"] = {key: law for key, law in given.items() if not _overrides_the_fit(key, ())} | laws
    entries = [entry for entry in document.get("models", ()) if entry not in _COMPARED]
    models = [*_COMPARED, *(entry for entry in entries if not _needs_the_old_investor(entry))]
    if len(models) < len(_COMPARED) + len(entries):
        dropped.append("optimal, and models with their own assumptions")
        document.get("figure", {}).pop("models", None)
    if dropped:
        note(f"the fitted config drops what would override the fit or no longer applies: {listed(dropped)}")
    return {
        section: settings
        for section, settings in (document | {"models": list(models), "log": log}).items()
        if settings
    }


def _law(low: float, high: float) -> dict[str, list[float]]:
    """Return a law for a probability with this 90% interval. It is log-normal, unless that could pass 1."""
    ends = [float(f"{end:.3g}") for end in (low, high)]
    fits = ends[0] > 0 and Law(log_normal=ends).quantile(np.ones(1))[0] < 1
    return {"log_normal" if fits else "uniform": ends}


def _advisor_settings(config: Config, discontent: Discontent | None) -> dict[str, Any]:
    """Return the settings of the advisor that a firm needs, unless the config names its own.

    Few firms may move a client into more risk than she chose, or ask her again within half a year.
    """
    cautious: dict[str, Any] = {
        "discretion": "safer",
        "min_gap": max(config.simulation.periods_per_year // 2, 1),
    }
    if discontent:  # a request gains only until she would have come forward anyway
        cautious["discount"] = round(math.exp(-discontent.correction_rate), 4)
    return cautious | config.advisor.model_dump(
        include={*cautious, "every"} & config.advisor.model_fields_set
    )


def _overrides_the_fit(key: str, values: Any) -> bool:
    if key == PAIRED:
        return any(_overrides_the_fit(*item) for point in values for item in point.items())
    within = any(
        f"{key}.".startswith(f"{one}.") or one.startswith(f"{key}.") for one in (*_FITTED, *_OUTDATED)
    )
    return within or (key == "models" and "optimal" in str(values))


def _summing_to_one(shares: Floats, decimals: int) -> list[float]:
    rounded = np.maximum(shares.round(decimals), 10.0**-decimals)
    rounded[rounded.argmax()] += 1 - rounded.sum()
    return list(map(float, rounded.round(decimals)))


def _needs_the_old_investor(entry: str | dict[str, Any]) -> bool:
    advisor = entry if isinstance(entry, str) else entry["model"]
    return advisor == "optimal" or any(_overrides_the_fit(key, ()) for key in own_keys(entry))
