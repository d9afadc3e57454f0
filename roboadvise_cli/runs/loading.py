"""Load a config, with the checks that need the model and the advisors."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from roboadvise_cli.advisors.description import FOR_EVERY_ADVISOR
from roboadvise_cli.advisors.own.code import is_own
from roboadvise_cli.advisors.registry import check_name, describe
from roboadvise_cli.config.assumed import check_assumed
from roboadvise_cli.config.checks import check_settings
from roboadvise_cli.config.entries import blaming_entry, models_of, own_keys
from roboadvise_cli.config.load import ConfigLike, read_config
from roboadvise_cli.config.schema import Config, Investor, Settings
from roboadvise_cli.config.sweep import sweep_points
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.chain import build_chain
from roboadvise_cli.model.investor import assumed_population, build_population
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.model.window import build_window
from roboadvise_cli.support.doubts import Accept, Check, doubt, is_accepted, refusal, takes_accept
from roboadvise_cli.support.errors import SettingError, errors_of, listed, note, quoted, raise_together

_MOVED = 0.02  # of weight
_RATE_LIKE = 0.05  # an r below this may have been meant as the safe rate


@takes_accept
def load_config(
    source: ConfigLike, overrides: Mapping[str, Any] | None = None, *, accept: Accept = None
) -> Config:
    """Read and check a config, with every point of its sweep. This runs none of the code that it names.

    Parameters
    ----------
    source : path, mapping or loaded config
        A YAML file, a mapping of the same shape, or a config such as `fit` gives.
    overrides : mapping, optional
        Keys, short or long, and their values, as `--set` takes them.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.

    Returns
    -------
    loaded config
        What every other function takes as `config`. Its contents are not part of the public interface.

    Raises
    ------
    InputError
        If a setting is wrong. The message gives the file, the line, the key and what to do.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> config = ra.load_config({"advisor": {"C": 2}}, {"investor.kappa": "0.02%"})
    >>> round(ra.run(config, engine="exact").summary.loc[1, "regret"].item(), 4)
    0.0066
    """
    config = read_config(source, overrides or {}, _check_point)
    with config.source.locating():
        _check_start(config)
    if config.log and (fitted := config.log.mean_weight) is not None:
        with config.source.locating():
            weight = build_problem(config).mean_weight
        if abs(weight - fitted) > _MOVED:
            doubt(
                Check.CONFIG_FIT,
                f"{config.source}: under these settings the average client wants a weight of {weight:.0%}, "
                f"and the fit found {fitted:.0%}. Her θ was fitted to one market, so with "
                "another, run fit again",
            )
    return config


def as_config(given: ConfigLike) -> Config:
    if not isinstance(given, Config | str | os.PathLike | Mapping):
        raise TypeError(f"expected a config, its path or a mapping of settings, found {type(given).__name__}")
    return given if isinstance(given, Config) else load_config(given)


def one_point(given: ConfigLike) -> Config:
    """Return the config's own settings, for the studies of a single point."""
    config = as_config(given)
    if not config.sweep:
        return config
    with config.source.locating():
        check_settings(config)
        check_for_the_model(config)
    note(f"{config.source}: this command ignores the sweep; choose a point with --set")
    return config.model_copy(update={"sweep": {}})


def check_for_the_model(settings: Settings) -> None:
    """Raise `SettingError` for settings that only the model or the advisors can tell are wrong."""
    raise_together(
        errors_of(
            lambda: build_chain(settings.market),
            lambda: _check_priors(settings),
            lambda: _check_models(settings),
            lambda: _check_own_investor(settings.investor),
        )
    )
    check_assumed(settings, lambda believed: build_chain(believed.market))


def _check_priors(settings: Settings) -> None:
    build_population(settings.investor, settings.market.names)
    if settings.advisor.assumed_prior is not None:
        assumed_population(settings.investor, settings.advisor.assumed_prior, settings.market.names)


def _check_models(settings: Settings) -> None:
    for index, (entry, model) in enumerate(zip(settings.models, models_of(settings), strict=True)):
        with blaming_entry(index):
            check_name(model.name, model.advisor)
            if isinstance(entry, str):
                continue
            check_for_the_model(model.settings)
            used = (*describe(model.advisor).kind.reads(), *FOR_EVERY_ADVISOR)
            for key in own_keys(entry):
                if key.split(".")[1] not in used and not settings.investor.own:
                    raise SettingError(key, f"has no effect on {model.advisor}, which takes {listed(used)}")


def _check_own_investor(investor: Investor) -> None:
    if investor.own is not None and not is_own(investor.own):
        raise SettingError("investor.own", f"expected package.module:Class, found {quoted(investor.own)}")


def _check_point(settings: Settings) -> None:
    raise_together(errors_of(lambda: check_for_the_model(settings), lambda: _check_mistakes_happen(settings)))


def _check_mistakes_happen(settings: Settings) -> None:
    """Doubt mistakes in θ that are too small to take her to another value of Θ."""
    investor = settings.investor
    theta = build_population(investor, settings.market.names).theta
    if len(theta.values) == 1 or investor.own or is_accepted(Check.NO_EFFECT):
        return
    step = float(np.diff(theta.values).min())
    if isinstance(investor.theta, list):
        remedy = "a list gives single values of θ; for a range, write theta: {min, max, step}"
    else:
        remedy = f"the step of Θ is {step:g}; make that smaller, or her mistakes larger"
    for mistakes in investor.mistakes_by_kind:
        idle = {}
        for r in set(per_state(mistakes.r, settings.market.names)) - {0}:
            if mistakes.distribution != "weight" and build_window(theta, r, 0.0, None).width.max() == 1:
                idle["r"] = f"r = {r:g} allows no mistake" + (
                    " (the safe rate is risk_free)" if r < _RATE_LIKE else ""
                )
        if mistakes.distribution == "normal" and (mistakes.sd or 0) < step / 4:
            idle["sd"] = f"sd = {mistakes.sd:g} allows hardly any mistake"
        if 0 < abs(mistakes.bias) < step / 2:
            idle["bias"] = f"a bias of {mistakes.bias:g} moves no answer"
        for key, text in idle.items():
            raise SettingError(
                ("investor", "mistakes", key), refusal(Check.NO_EFFECT, f"{text}, since {remedy}")
            )


def _check_start(config: Config) -> None:
    """Refuse the default start where it leaves out some states, as with one that is never left."""
    if (
        "start" in (config.source.document.get("market") or {})
        or "market.start" in sweep_points(config)[0].swept
    ):
        return
    chain = build_chain(sweep_points(config)[0].settings.market)
    if unvisited := [name for name, chance in zip(chain.names, chain.start, strict=True) if chance < 1e-12]:
        text = (
            f"is needed: in the long run the market is never in {listed(unvisited)}, "
            "so by default no trial would be"
        )
        raise SettingError("market.start", f"{text}. Give a state, uniform, or stationary")
