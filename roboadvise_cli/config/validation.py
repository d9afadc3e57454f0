"""Validating against the schema, with pydantic's first complaint put in plain words."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from roboadvise_cli.config.values import LIST, MAPPING, ONE, OTHER
from roboadvise_cli.support.errors import SettingError, quoted, suggest

Model = TypeVar("Model", bound=BaseModel)

_WORDS = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most the limit of {le:,}",
    "too_short": "needs at least one entry",
    "too_long": "has more entries than the limit of {max_length}",
    "list_type": "expected a list such as [1, 2]",
    "dict_type": "expected entries such as `key: value`, with a space after the colon",
    "model_type": "expected entries such as `key: value`, with a space after the colon",
    "string_type": "expected text",
    "string_pattern_mismatch": "expected a month such as 2020-01",
    "union_tag_invalid": "expected {expected_tags}",
}


def validate(model: type[Model], document: Any) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as errors:
        raise _explain(errors.errors()[0]) from None


def _explain(error: Mapping[str, Any]) -> SettingError:
    key = tuple(part for part in error["loc"] if part not in (ONE, LIST, MAPPING, OTHER, "[key]"))
    context = error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, SettingError):
        return SettingError((*key, *cause.key), cause.text)
    if cause is not None:
        return SettingError(key, str(cause))
    if error["type"] == "missing":
        return SettingError(key, "is missing; add it")
    found = "no value" if error["input"] is None else quoted(error["input"])
    if error["type"] == "literal_error":
        allowed = context["expected"].split("'")[1::2]
        return SettingError(key, f"found {found}; {suggest(str(error['input']), allowed)}")
    if error["type"] not in _WORDS:
        return SettingError(key, f"{error['msg']}, found {found}")
    words = _WORDS[error["type"]].format(**context)
    return SettingError(
        key, words.replace(">', '<", " or ").replace("'<", "").replace(">'", "") + f", found {found}"
    )
