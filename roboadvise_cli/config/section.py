"""A group of settings, and its validation, with pydantic's complaints put in
plain words.
"""

from collections.abc import Generator, Mapping
from functools import cached_property
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from roboadvise_cli.config.values import LIST, MAPPING, ONE, OTHER
from roboadvise_cli.support.errors import SettingError, closest, listed, quoted, suggest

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


class Section(BaseModel):
    """A frozen group of settings. Hashable, so that what is built from it can be shared."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if given is None:
            return {}
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise SettingError((key,), f"unknown key; {_mend_for_key(str(key), cls)}")
        return given

    @cached_property
    def as_json(self) -> str:
        """Return the text by which sections are compared.

        The order of the states matters, and dicts ignore it.
        """
        return self.model_dump_json()

    def model_copy(self, **options: Any) -> Self:
        copy = super().model_copy(**options)
        vars(copy).pop("as_json", None)
        return copy

    def __iter__(self) -> Generator[tuple[str, Any], None, None]:
        """Yield each key with its value, and nothing that is cached beside them."""
        return ((name, getattr(self, name)) for name in type(self).model_fields)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.as_json == other.as_json

    def __hash__(self) -> int:
        return hash(self.as_json)


def dotted_keys(section: type[Section], prefix: str = "") -> list[str]:
    keys = []
    for name, field in section.model_fields.items():
        keys.append(prefix + name)
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            keys += dotted_keys(field.annotation, f"{prefix}{name}.")
    return keys


def _descendants(section: type[Section]) -> list[type[Section]]:
    return [section, *(one for child in section.__subclasses__() for one in _descendants(child))]


def _mend_for_key(key: str, section: type[Section]) -> str:
    everywhere = max(map(dotted_keys, _descendants(Section)), key=len)  # those of a whole config
    if key in everywhere and "." in key:
        return "in a file, write each part of a dotted key on its own indented line"
    homes = [name for name in everywhere if name.rpartition(".")[2] == key]
    if homes:
        return f"did you mean {homes[0]}? Check the indentation"
    if ":" in key:
        return "put a space after the colon"
    if match := closest(key, section.model_fields):
        return f"did you mean {match}?"
    return f"the keys here are {listed(section.model_fields)}"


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
