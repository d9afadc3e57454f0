"""This module reads YAML text into nested dicts, lists and strings.

The document is built from the parser's events, not by `yaml.load`. Scalars then stay text until the
schema says what they are (`010`, `no` and `1:10` keep their meaning), lines are known, and size is
checked before an alias is ever expanded.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from roboadvise_cli.config.values import DECIMAL_COMMA
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError, KeyPath, dotted

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TOO_DEEP = f"nesting is past the limit of {limits.YAML_DEPTH} levels"
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "map", "seq"))}


def read_yaml(text: str, source: str) -> tuple[Any, dict[KeyPath, int]]:
    """Return the document, and the line of each key."""
    text = _plain_spaces(text, source)
    builder = _Builder(yaml.parse(text, Loader=_LOADER), source)
    try:
        return builder.document(), builder.lines
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "nesting depth" in str(error.problem):  # the scanner reads ahead, and has a limit of its own
            raise InputError(f"{source}, line {line}: {_TOO_DEEP}") from None
        begun = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        raise InputError(
            f"{source}, line {line}: not valid YAML: {error.problem}{begun}; "
            "check the indentation, brackets and quotes, and put a space after each colon"
        ) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{source}: the text holds a control character; remove it") from None


def _plain_spaces(text: str, source: str) -> str:
    text = re.sub("[\u00a0\u2007\u202f\u3000]", " ", text).replace("\u200b", "")
    for number, line in enumerate(text.split("\n") if "\t" in text else (), start=1):
        content = line.lstrip(" \t")
        if "\t" in line[: len(line) - len(content)] and content and not content.startswith("#"):
            raise InputError(f"{source}, line {number}: a tab is used as indentation; indent with spaces")
    return text.replace("\t", " ")


class _Anchored(NamedTuple):
    value: Any
    size: int
    height: int


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events = events
        self.source = source
        self.lines: dict[KeyPath, int] = {}
        self.anchors: dict[str, _Anchored] = {}
        self.size = 0
        self.deepest = 0

    def document(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self.node(event, ())
                if found is not None and value is not None:
                    raise self.error(event, (), "a second document starts here; keep one config in a file")
                found = found if value is None else value
        return found

    def error(self, event: Any, key: KeyPath, text: str) -> InputError:
        named = f"{dotted(key[:6])[:200]}: " if key else ""
        return InputError(f"{self.source}, line {event.start_mark.line + 1}: {named}{text}")

    def count(self, event: Any, key: KeyPath, size: int, height: int) -> None:
        self.size += size
        self.deepest = max(self.deepest, len(key) + height)
        if self.deepest > limits.YAML_DEPTH:
            raise self.error(event, key, _TOO_DEEP)
        if self.size > limits.YAML_VALUES:
            text = f"with its aliases expanded, the config is past the limit of {limits.YAML_VALUES:,} values"
            raise self.error(event, key, text)

    def node(self, event: Any, key: KeyPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, key, f"alias *{event.anchor} has no finished anchor before it")
            anchored = self.anchors[str(event.anchor)]
            self.count(event, key, anchored.size, anchored.height)
            return anchored.value
        if event.tag not in _PLAIN_TAGS:
            raise self.error(event, key, f"the YAML tag {event.tag} is not supported; remove it")
        size_before, deepest_before, self.deepest = self.size, self.deepest, 0
        self.count(event, key, 1, 0)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(key)
        else:
            value = self.mapping(key)
        if event.anchor:
            self.anchors[event.anchor] = _Anchored(value, self.size - size_before, self.deepest - len(key))
        self.deepest = max(self.deepest, deepest_before)
        return value

    def sequence(self, key: KeyPath) -> list[Any]:
        items: list[Any] = []
        starts = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.lines[(*key, len(items))] = event.start_mark.line + 1
            items.append(self.node(event, (*key, len(items))))
            starts.append(event)
        # [1,2,5] is three numbers, but [0,04%] and [2,5, 3,5] were typed with decimal commas.
        split = [index for index in range(1, len(starts)) if _split_number(starts[index - 1], starts[index])]
        all_in_pairs = len(items) > 2 and len(items) % 2 == 0 and split == list(range(1, len(items), 2))
        for index in split:
            if all_in_pairs or re.match("0[0-9]", items[index]):
                raise self.comma_error(starts[index - 1], starts[index], key)
        return items

    def mapping(self, key: KeyPath) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        written: dict[str, int] = {}
        previous = None
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, key, "a key must be plain text")
            if _split_number(previous, event):
                raise self.comma_error(previous, event, (*key, list(written)[-1]))
            name, line = event.value.strip(), event.start_mark.line + 1  # type: ignore[union-attr]
            if name in written:
                text = f"written twice, on line {written[name]} and line {line}; keep one"
                raise self.error(event, (*key, name), text)
            written[name] = self.lines[(*key, name)] = line
            previous = next(self.events)
            value = self.node(previous, (*key, name))
            if name != "<<":
                entries[name] = value
                continue
            for merged in value if isinstance(value, list) else [value]:
                if not isinstance(merged, dict):
                    raise self.error(event, key, "<< merges a mapping or a list of mappings")
                entries |= {name: value for name, value in merged.items() if name not in entries}
        return entries

    def comma_error(self, left: Any, right: Any, key: KeyPath) -> InputError:
        return self.error(left, key, f"{left.value},{right.value} is read as two entries; {DECIMAL_COMMA}")


def _split_number(left: Any, right: Any) -> bool:
    """Return whether two neighbouring scalars look like one number with a comma in it."""
    return (
        all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (left, right))
        and left.end_mark.line == right.start_mark.line
        and left.end_mark.column + 1 == right.start_mark.column
        and re.fullmatch("[+-]?[0-9]+", left.value) is not None
        and re.fullmatch("[0-9]+ ?%?", right.value) is not None
    )
