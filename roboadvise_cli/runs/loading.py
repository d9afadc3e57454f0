"""Load a config, with the checks that need the model and the advisors."""

import os
from collections.abc import Mapping
from typing import Any

from roboadvise_cli.advisors.own.code import is_own
from roboadvise_cli.advisors.registry import check_names
from roboadvise_cli.config.checks import check_settings
from roboadvise_cli.config.load import ConfigLike, read_config
from roboadvise_cli.config.schema import Config, Settings
from roboadvise_cli.model.chain import build_chain
from roboadvise_cli.model.investor import assumed_population, build_population
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.support.doubts import Accept, Check, doubt, takes_accept
from roboadvise_cli.support.errors import SettingError, note, quoted

_MOVED = 0.02  # of weight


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
        Dotted keys and their values, as `--set` takes them.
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
    config = read_config(source, overrides or {}, check_for_the_model)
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
    build_chain(settings.market)
    build_population(settings.investor, settings.market.names)
    if settings.advisor.assumed_prior is not None:
        assumed_population(settings.investor, settings.advisor.assumed_prior, settings.market.names)
    check_names(settings.models)
    if settings.investor.own is not None and not is_own(settings.investor.own):
        raise SettingError(
            "investor.own", f"expected package.module:Class, found {quoted(settings.investor.own)}"
        )
