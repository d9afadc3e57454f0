"""Expand a sweep into its points, and validate each."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from roboadvise_cli.config.checks import check_settings
from roboadvise_cli.config.names import long_name
from roboadvise_cli.config.overrides import split_key, value_at, with_rows_rescaled, with_value
from roboadvise_cli.config.schema import Config, Figure, Settings
from roboadvise_cli.config.section import Section, dotted_keys, validate
from roboadvise_cli.config.values import Number, Positive, parse_text, range_decimals, range_size
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import KeyPath, SettingError, dotted, listed, quoted, suggest

PAIRED = "points"
LABEL = "label"


class _Override(NamedTuple):
    key: str
    value: Any
    written_at: KeyPath


class _Range(Section):
    min: Number
    max: Number
    step: Positive


@dataclass(frozen=True)
class Point:
    settings: Settings
    swept: dict[str, Any]  # dotted key -> resolved value; the same keys at every point
    overrides: tuple[_Override, ...] = ()

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Say which point of the sweep an error belongs to."""
        with _blaming(self.overrides):
            yield


class Variation:
    """Gives a config's settings with other values at some dotted keys."""

    def __init__(self, config: Settings, keys: Iterable[str]) -> None:
        self._sections = {name: getattr(config, name) for name in Settings.model_fields}
        self._document = config.model_dump(include=set(self._sections))
        self.paths = {key: split_key(key, self._document) for key in keys}
        self._touched = {str(path[0]) for path in self.paths.values()}

    def at(self, values: Mapping[str, Any]) -> Settings:
        """Return the settings with these values, or raise `SettingError` if they are not valid."""
        document = self._document
        # A whole section first, so that it cannot undo a key set inside it.
        for key in sorted(values, key=lambda key: len(self.paths[key])):
            document = with_value(document, self.paths[key], values[key])
        document = with_rows_rescaled(document, (self.paths[key] for key in values))
        settings = validate(Settings, self._sections | {name: document[name] for name in self._touched})
        check_settings(settings)
        return settings


@lru_cache(maxsize=8)
def sweep_points(config: Config) -> tuple[Point, ...]:
    """Return the product of the sweep's axes, the last one varying fastest. No sweep gives one point."""
    axes = [_axis(key, values) for key, values in config.sweep.items()]
    count = math.prod(len(axis) for axis in axes)
    _check_count(count, ("sweep",))
    keys_by_axis = [{item.key: None for entry in axis for item in entry} for axis in axes]
    keys = [key for axis_keys in keys_by_axis for key in axis_keys]
    if len(set(keys)) < len(keys):
        twice = next(key for key in keys if keys.count(key) > 1)
        raise SettingError(("sweep", twice), f"is also set under {PAIRED}; keep one of the two")

    variation = Variation(config, [key for key in keys if key != LABEL])
    paths = variation.paths
    sampling = ("simulation.seed", *["simulation.trials"] * (not config.simulation.by_trial))
    rows_vary = any(key.startswith(("simulation", "models")) and key not in sampling for key in keys)
    points, rows = [], 0
    for number, entries in enumerate(itertools.product(*axes), start=1):
        overrides = tuple(itertools.chain(*entries))
        with _blaming(overrides):
            settings = variation.at({item.key: item.value for item in overrides if item.key != LABEL})
        label = next((item.value for item in overrides if item.key == LABEL), f"point {number}")
        swept = {key: label if key == LABEL else value_at(settings, paths[key]) for key in keys}
        points.append(Point(settings, swept, overrides))
        rows += _rows(settings)
        # Where every point has the same rows, the first one tells.
        if (rows if rows_vary else rows // number * count) > limits.RESULT_ROWS:
            text = (
                f"the tables would be past the limit of {limits.RESULT_ROWS:,} rows; "
                "use fewer points or periods, or with by_trial fewer trials"
            )
            raise SettingError("sweep" if keys else "simulation.periods", text)
    return tuple(points)


def _rows(settings: Settings) -> int:
    simulation = settings.simulation
    per_model = simulation.length // (1 if simulation.by_period else simulation.periods_per_year) + 1
    per_model += simulation.trials * simulation.by_trial
    return len(settings.models) * per_model


def _axis(key: str, values: Any) -> list[tuple[_Override, ...]]:
    here: KeyPath = ("sweep", key)
    if key != PAIRED:
        _check_key(key, here)
        if isinstance(values, dict):
            return [(_Override(key, value, here),) for value in _range_values(values, here)]
    if not isinstance(values, list) or not values:
        form = "a list of override sets" if key == PAIRED else "a list such as [1, 2, 5], or {min, max, step}"
        raise SettingError(here, f"expected {form}")
    if key == PAIRED:
        return [_override_set(entry, (*here, index)) for index, entry in enumerate(values)]
    return [(_Override(key, value, (*here, index)),) for index, value in enumerate(values)]


def _override_set(entry: Any, here: KeyPath) -> tuple[_Override, ...]:
    if not isinstance(entry, dict):
        raise SettingError(here, "expected dotted keys with their values, such as {advisor.C: 2}")
    overrides = []
    for key, value in entry.items():
        if key != LABEL:
            _check_key(key, (*here, key))
        try:
            overrides.append(_Override(key, parse_text(value) if key == LABEL else value, (*here, key)))
        except ValueError as error:
            raise SettingError((*here, key), str(error)) from None
    return tuple(overrides)


def _check_key(key: str, here: KeyPath) -> None:
    section = key.partition(".")[0]
    if section not in Settings.model_fields:
        remedy = suggest(
            key, [*Settings.model_fields, *(name.rpartition(".")[2] for name in dotted_keys(Settings))]
        )
        raise SettingError(here, f"is no setting that can be swept; {remedy}")


def _range_values(given: dict[str, Any], here: KeyPath) -> list[float]:
    if not given.keys() & _Range.model_fields.keys():
        raise SettingError(here, "expected a list or {min, max, step}; name nested keys with dots: advisor.C")
    try:
        span = validate(_Range, given)
    except SettingError as error:
        raise SettingError((*here, *error.key), error.text) from None
    if span.max < span.min:
        raise SettingError(here, "max is below min; swap them")
    size = range_size(span.min, span.max, span.step)
    _check_count(size, here)
    decimals = range_decimals(span.min, span.step)
    return [round(span.min + index * span.step, decimals) for index in range(size)]


def _check_count(count: int, here: KeyPath) -> None:
    if count > limits.SWEEP_POINTS:
        raise SettingError(here, f"the sweep is past the limit of {limits.SWEEP_POINTS:,} points; use fewer")


@contextmanager
def _blaming(overrides: tuple[_Override, ...]) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        if not overrides:
            raise
        at_fault = dotted(error.key) + "."
        for item in overrides:
            if at_fault.startswith(item.key + ".") or item.key.startswith(at_fault):
                text = error.text if at_fault == item.key + "." else str(error)
                raise SettingError(item.written_at, text) from None
        point = listed(f"{item.key} = {item.value}" for item in overrides)
        raise SettingError(error.key, f"{error.text} (at the sweep point {point})") from None


def chosen_keys(figure: Figure, swept: list[str]) -> dict[str, str]:
    """Return the swept keys that the figure is told to use as x, y and panels.

    A key may be given by its last parts, such as `kappa`.
    """
    chosen: dict[str, str] = {}
    for role, wanted in figure.model_dump(include={"x", "y", "panels"}, exclude_none=True).items():
        matches = [key for key in swept if key in (wanted, _long(wanted))] or [
            key for key in swept if key.endswith(f".{wanted}")
        ]
        if len(matches) != 1:
            raise SettingError(
                ("figure", role),
                f"{quoted(wanted)} must be one of the swept keys: {listed(swept) or 'there are none'}",
            )
        if matches[0] in chosen.values():
            raise SettingError(("figure", role), f"{matches[0]} already has another place in the figure")
        chosen[role] = matches[0]
    if figure.kind == "heatmap" and len(swept) < 2:
        raise SettingError("figure.kind", "a heatmap needs a sweep over two keys")
    return chosen


def _long(name: str) -> str | None:
    with suppress(SettingError):
        return long_name(name)
    return None
