"""The entries of `models`. Each is an advisor under a name, with settings that may be its own."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Generic, NamedTuple

from roboadvise_cli.config.labels import point_label
from roboadvise_cli.config.names import long_name
from roboadvise_cli.config.overrides import leaves, value_at
from roboadvise_cli.config.schema import AdvisorSettings, Settings, SomeSettings
from roboadvise_cli.config.sweep import Variation
from roboadvise_cli.config.values import parse_text
from roboadvise_cli.support.errors import SettingError, dotted, suggest


class Model(NamedTuple, Generic[SomeSettings]):
    name: str  # its label, if it has one. This is what stands in the column `model`
    advisor: str  # a built-in advisor, or package.module:name
    settings: SomeSettings  # as this entry plays them


def models_of(settings: SomeSettings) -> list[Model[SomeSettings]]:
    """Return the entries. Those that are only a name share one object of settings."""
    plain = [entry for entry in settings.models if isinstance(entry, str)]
    shared = settings if len(plain) == len(settings.models) else settings.model_copy(update={"models": plain})
    models: list[Model[SomeSettings]] = []
    for index, entry in enumerate(settings.models):
        with blaming_entry(index):
            model = Model(entry, entry, shared) if isinstance(entry, str) else _model(entry, settings)
            if any(model.name == earlier.name for earlier in models):
                raise SettingError((), f"{model.name} is listed twice; keep one, or give each its own label")
        models.append(model)
    return models


def advisors_by_name(settings: Settings) -> dict[str, str]:
    return {model.name: model.advisor for model in models_of(settings)}


def own_keys(entry: str | dict[str, Any]) -> dict[str, Any]:
    """Return the dotted keys that an entry sets, with their values."""
    if isinstance(entry, str):
        return {}
    given = {
        long_name(key, within="advisor."): value
        for key, value in entry.items()
        if key not in ("model", "label")
    }
    return {
        dotted(leaf): item
        for key, value in given.items()
        for leaf, item in leaves(tuple(key.split(".")), value)
    }


@contextmanager
def blaming_entry(index: int) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise SettingError(("models", index), str(error)) from None


def _model(entry: dict[str, Any], settings: SomeSettings) -> Model[SomeSettings]:
    if "model" not in entry:
        raise SettingError((), "name the advisor, as in {model: robo_advisor, label: Ask twice, C: 2}")
    keys = own_keys(entry)
    for key in keys:
        if not key.startswith("advisor."):
            remedy = suggest(key, AdvisorSettings.model_fields)
            raise SettingError(
                (key,),
                f"an entry takes only keys of advisor, since all meet one market and investor; {remedy}",
            )
    own = Variation(settings, keys).at(keys)
    try:
        advisor = parse_text(entry["model"])
        described = point_label({key: value_at(own, tuple(key.split("."))) for key in keys})
        name = parse_text(entry.get("label", f"{advisor} ({described})"[:200] if keys else advisor))
    except ValueError as error:
        raise SettingError((), str(error)) from None
    return Model(name, advisor, settings.model_copy(update={"advisor": own.advisor, "models": [advisor]}))
