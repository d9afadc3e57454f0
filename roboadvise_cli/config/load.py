"""Turn a file or a mapping into a validated config."""

import os
import unicodedata
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from roboadvise_cli.config.doubts import config_doubts, rounded_probabilities, typed_in_percent
from roboadvise_cli.config.entries import models_of
from roboadvise_cli.config.names import long_form, long_name, with_long_keys
from roboadvise_cli.config.overrides import leaves, split_key, state_names, with_value
from roboadvise_cli.config.schema import Config, Settings
from roboadvise_cli.config.section import validate
from roboadvise_cli.config.source import Source
from roboadvise_cli.config.sweep import PAIRED, Point, chosen_keys, sweep_points
from roboadvise_cli.config.yaml_reader import read_yaml
from roboadvise_cli.support import limits
from roboadvise_cli.support.doubts import Check, is_accepted, refusal
from roboadvise_cli.support.errors import (
    InputError,
    KeyPath,
    SettingError,
    dotted,
    errors_of,
    note,
    quoted,
    raise_together,
    suggest,
)
from roboadvise_cli.support.text import decode, read_bytes

ConfigLike = str | os.PathLike[str] | Mapping[str, Any] | Config
PAPER_EXPERIMENTS = ("learning_speed", "sample_complexity", "mistakes", "opportunity_cost", "resolution")


def read_config(
    source: ConfigLike,
    overrides: Mapping[str, Any],
    check: Callable[[Settings], None],
    upgraded: Callable[[Any], Any] = lambda document: document,
) -> Config:
    """Return the validated config.

    `check` adds, for each point of the sweep, the rules that only the model and the advisors know.
    `upgraded` brings a stored config up to date.
    """
    if isinstance(source, Config):
        origin = source.source.copy()
    else:
        origin = Source(None if isinstance(source, Mapping) else Path(source))
    with origin.locating():
        document, errors = long_form(_as_document(upgraded(_given(source, origin)), origin), origin.lines)
        document = with_long_keys(document, origin.lines)
        for key, value in _long_overrides(overrides, document).items():
            for path, item in leaves(split_key(key, document), _plain(value, origin)):
                document = _overridden(document, path, item, origin)
        if errors:
            raise_together([*errors, *errors_of(lambda: validate(Config, document))])
        config = validate(Config, document)
        config._source = origin
        points = sweep_points(config)
        for point in points:
            with point.blamed():
                check(point.settings)
        _check_figure(config, points)
    origin.document = document
    _check_doubts(config, points)
    return config


def _check_doubts(config: Config, points: tuple[Point, ...]) -> None:
    """Refuse all that is doubtful at once. What the user has accepted or been told of does not come again."""
    origin = config.source
    with_signs = typed_in_percent(origin.document)
    by_point = [
        {
            error.key: (check, error)
            for check, error in config_doubts(point.settings, origin.document, with_signs)
        }
        for point in points
    ]
    refused = []
    for key, (check, error) in ChainMap(*reversed(by_point)).items():
        has_an_effect = check is Check.NO_EFFECT and not all(key in doubts for doubts in by_point)
        if has_an_effect or str(error) in origin.told:
            continue
        origin.told.add(str(error))
        if not is_accepted(check):
            refused.append(refusal(check, origin.describe(error)))
    if refused:
        raise InputError("\n".join(refused))
    for error in rounded_probabilities(points[0].settings):
        if str(error) not in origin.told:
            origin.told.add(str(error))
            note(origin.describe(error))


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Return `KEY=VALUE` texts as overrides. Each value is YAML."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = unicodedata.normalize("NFC", assignment).partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {quoted(assignment)}: expected KEY=VALUE, such as advisor.C=2")
        # The shell takes the quotes off an empty title.
        no_title = key.strip() in ("figure.title", "title") and not text
        overrides[key.strip()] = "" if no_title else read_yaml(text, f"--set {key}")[0]
    return overrides


def _given(source: ConfigLike, origin: Source) -> Any:
    if not isinstance(source, Config):
        return _plain(source, origin) if origin.path is None else _read(origin.path, origin)
    with suppress(SettingError):
        if validate(Config, origin.document) == source:  # as it was typed, so that the same overrides apply
            return origin.document
    return source.model_dump(exclude_unset=True)  # a study has changed it since


def _read(path: Path, origin: Source) -> Any:
    document, origin.lines = read_yaml(decode(read_bytes(path, limits.CONFIG_BYTES), path), str(path))
    if document is None:
        raise InputError(f"{path}: the file is empty of settings; write {{}} for the baseline")
    if isinstance(document, dict) and isinstance(document.get("sweep"), list):
        paired = {key: line for key, line in origin.lines.items() if key[0] == "sweep"}
        origin.lines |= {("sweep", PAIRED, *key[1:]): line for key, line in paired.items()}
    return document


def _as_document(document: Any, origin: Source) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError(f"{origin}, line 1: expected entries such as `key: value`, found {quoted(document)}")
    if document.get("name") is None:
        document = {**document, "name": origin.path.stem if origin.path else "baseline"}
    return _with_sweep_as_mapping(document)


def _with_sweep_as_mapping(document: dict[str, Any]) -> dict[str, Any]:
    """Return the document with its sweep as a mapping. A bare list is short for `points:` and that list."""
    sweep = document.get("sweep") or {}
    return {**document, "sweep": {PAIRED: sweep} if isinstance(sweep, list) else sweep}


def _long_overrides(overrides: Mapping[str, Any], document: dict[str, Any]) -> dict[str, Any]:
    by_long_name = {}
    for name, value in overrides.items():
        key = long_name(name, state_names(document))
        if key in by_long_name:
            raise SettingError((), f"--set {name}: {key} is given twice; keep one")
        by_long_name[key] = value
    return by_long_name


def _overridden(document: dict[str, Any], path: KeyPath, value: Any, origin: Source) -> dict[str, Any]:
    origin.overridden.add(path)
    if path[0] != "sweep" and _is_new(path, origin):
        origin.overridden.add(path[:-1])
    changed = with_value(_unswept(document, dotted(path)), path, value)
    if path == ("market", "states") and ("market", "transitions") not in origin.overridden:
        changed = _without_stale_transitions(changed)
    return with_long_keys(_with_sweep_as_mapping(changed), origin.lines)


def _without_stale_transitions(document: dict[str, Any]) -> dict[str, Any]:
    """Return the document without transitions that were written for other states."""
    market, states = dict(document["market"]), state_names(document)
    rows = market.get("transitions")
    other_names = isinstance(rows, dict) and set(rows) != set(states)
    other_size = isinstance(rows, list) and len(rows) != len(states)
    if other_names or other_size:
        del market["transitions"]
    return document | {"market": market}


def _is_new(path: KeyPath, origin: Source) -> bool:
    """Return whether the override alone brings in its section, and so is to blame for any fault there."""
    return path[:-1] not in origin.lines


def _unswept(document: dict[str, Any], key: str) -> dict[str, Any]:
    """Take an overridden key out of the sweep, which would otherwise undo the override."""
    sweep = document["sweep"]
    if not isinstance(sweep, dict):
        return document
    kept = {name: values for name, values in sweep.items() if name != key}
    if isinstance(points := kept.get(PAIRED), list) and all(isinstance(point, dict) for point in points):
        kept[PAIRED] = [{name: value for name, value in point.items() if name != key} for point in points]
    entries = [kept, *points] if isinstance(points, list) else [kept]
    for swept in (name for entry in entries if isinstance(entry, dict) for name in entry):
        if key.startswith(f"{swept}."):
            raise SettingError(key, f"would be undone by the sweep of {swept}; give the values under sweep")
    if kept != sweep:
        note(f"--set {key} fixes that key, so it is no longer swept")
    return {**document, "sweep": kept}


def _plain(value: Any, origin: Source, depth: int = 0) -> Any:
    """Return Python input in the form that YAML gives: dicts with text keys, and lists."""
    if depth > limits.YAML_DEPTH:
        raise SettingError((), f"nesting is past the limit of {limits.YAML_DEPTH} levels")
    if isinstance(value, Mapping):
        return {str(key): _plain(item, origin, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item, origin, depth + 1) for item in value]
    if callable(value):
        return origin.name_of(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _check_figure(config: Config, points: tuple[Point, ...]) -> None:
    models = {model.name for point in points for model in models_of(point.settings)}
    chosen_keys(config.figure, list(points[0].swept))
    drawn = config.figure.models or []
    if drawn and not models.intersection(drawn):
        raise SettingError(
            "figure.models", f"names no model that is run; {suggest(drawn[0], sorted(models))}"
        )
    for name in set(drawn) - models:
        note(config.source.describe(SettingError("figure.models", f"{name} is not run, so it is not drawn")))
    needs = {"cumulative_regret": "by_period", "by_investor": "by_investor", "by_place": "cohort"}.get(
        config.figure.kind
    )
    if needs and not getattr(config.simulation, needs):
        raise SettingError("figure.kind", f"{config.figure.kind} needs simulation.{needs}; add it")


def shipped_config(name: str) -> Path:
    # A wheel carries configs/ inside the package; a checkout has it alongside.
    package = Path(__file__).parent.parent
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return folder / f"{name}.yaml"
