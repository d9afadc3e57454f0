"""A group of settings, and its validation, with pydantic's complaints put in
plain words.
"""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from typing import Any, Self, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from roboadvise_cli.config.values import LIST, MAPPING, ONE, OTHER
from roboadvise_cli.support.errors import (
    KeyPath,
    SettingError,
    closest,
    listed,
    quoted,
    raise_together,
    suggest,
)

SomeSection = TypeVar("SomeSection", bound=BaseModel)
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

    @model_validator(mode="wrap")
    @classmethod
    def _with_every_error(cls, given: Any, validate_keys: Callable[[Any], Self]) -> Self:
        given = {} if given is None else given
        errors = []
        if isinstance(given, Mapping):
            errors = list(cls._faults(given))
            at_fault = {error.key[0] for error in errors}
            errors += [
                SettingError((key,), f"unknown key; {_mend_for_key(str(key), cls)}")
                for key in given
                if key not in cls.model_fields and key not in at_fault
            ]
            given = {key: value for key, value in given.items() if key in cls.model_fields.keys() - at_fault}
            with suppress(SettingError):  # which `_faults` has yielded, or follows from one that it has
                given = cls._completed(given)
        try:
            section = validate_keys(given)
        except ValidationError as failure:
            errors += [error for details in failure.errors() for error in _explained(details)]
        raise_together(errors)
        return section

    @classmethod
    def _faults(cls, given: Mapping[str, Any]) -> Iterator[SettingError]:
        """Yield the likely slips in the keys as they were typed, for which a general message misses the
        point.
        """
        return iter(())

    @classmethod
    def _completed(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return the keys in their long form, with the defaults that depend on others."""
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


@cache
def dotted_keys(section: type[Section]) -> tuple[str, ...]:
    """Return every key at every depth, but for those under a name that the user chooses."""
    keys = []
    for name, field in section.model_fields.items():
        keys.append(name)
        keys += [f"{name}.{key}" for inner in _sections_in(field.annotation) for key in dotted_keys(inner)]
    return tuple(dict.fromkeys(keys))


def _sections_in(annotation: Any) -> list[type[Section]]:
    if get_origin(annotation) in (dict, list):
        return []
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [section for part in get_args(annotation) for section in _sections_in(part)]


def _descendants(section: type[Section]) -> list[type[Section]]:
    return [section, *(one for child in section.__subclasses__() for one in _descendants(child))]


def _mend_for_key(key: str, section: type[Section]) -> str:
    everywhere = max(map(dotted_keys, _descendants(Section)), key=len)  # those of a whole config
    homes = sorted((name for name in everywhere if f".{name}".endswith(f".{key}")), key=len)
    if homes:
        return f"did you mean {homes[0]}? Check the indentation"
    if ":" in key:
        return "put a space after the colon"
    ends = [name.rpartition(".")[2] for name in everywhere] if "market" in section.model_fields else []
    match = closest(key, section.model_fields) or closest(key, ends)
    if match and (len(key) > 2 or match.lower() == key.lower()):
        return f"did you mean {match}?"
    if ends:
        return (
            "the usual ones are states (each with a mean and a volatility), "
            "transitions, risk_free, κ, r, C, Θ and T"
        )
    return f"the keys here are {listed(section.model_fields)}"


def validate(model: type[SomeSection], document: Any) -> SomeSection:
    try:
        return model.model_validate(document)
    except ValidationError as errors:
        raise_together(error for details in errors.errors() for error in _explained(details))
        raise


def _explained(details: Mapping[str, Any]) -> list[SettingError]:
    key = tuple(part for part in details["loc"] if part not in (ONE, LIST, MAPPING, OTHER, "[key]"))
    cause = details.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return [SettingError((*key, *error.key), error.text) for error in (cause, *cause.others)]
    return [_in_plain_words(details, key)]


def _in_plain_words(error: Mapping[str, Any], key: KeyPath) -> SettingError:
    context = error.get("ctx", {})
    cause = context.get("error")
    wants_one = error["type"] in ("union_tag_invalid", "literal_error") or str(cause).startswith(
        "expected a n"
    )
    if wants_one and isinstance(error["input"], list) and key and isinstance(key[-1], str):
        values = listed(error["input"], 4)
        return SettingError(
            key, f"takes one value; to run each in turn, write sweep: {{{key[-1]}: [{values}]}}"
        )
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
