"""Read YAML text into nested dicts, lists and strings.

It stops at YAML's nodes, where `yaml.load` would go on. Scalars then stay text until the schema says what
they are (`010`, `no` and `1:10` keep their meaning), lines are known, and aliases count towards the limits.
"""

import re
from typing import Any

import yaml

from roboadvise_cli.config.values import DECIMAL_COMMA
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError, KeyPath, dotted

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TOO_DEEP = f"nesting is past the limit of {limits.YAML_DEPTH} levels"
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "map", "seq")}


def read_yaml(text: str, source: str) -> tuple[Any, dict[KeyPath, int]]:
    """Return the document, and the line of each key."""
    text = _plain_spaces(text, source)
    builder = _Builder(source)
    try:
        return builder.document(text), builder.lines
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


class _Builder:
    def __init__(self, source: str) -> None:
        self.source = source
        self.lines: dict[KeyPath, int] = {}
        self.size = 0

    def document(self, text: str) -> Any:
        depth = 0
        for event in yaml.parse(text, Loader=_LOADER):  # first, as deep nesting would crash the composer
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > limits.YAML_DEPTH:
                raise self.error(event, (), _TOO_DEEP)
        documents = [(node, self.value(node, ())) for node in yaml.compose_all(text, Loader=_LOADER)]
        filled = [(node, value) for node, value in documents if value is not None]
        if len(filled) > 1:
            raise self.error(filled[1][0], (), "a second document starts here; keep one config in a file")
        return filled[0][1] if filled else None

    def error(self, node: Any, key: KeyPath, text: str) -> InputError:
        named = f"{dotted(key[:6])[:200]}: " if key else ""
        return InputError(f"{self.source}, line {node.start_mark.line + 1}: {named}{text}")

    def value(self, node: Any, key: KeyPath) -> Any:
        self.size += 1
        if len(key) > limits.YAML_DEPTH:
            raise self.error(node, key, _TOO_DEEP)
        if self.size > limits.YAML_VALUES:
            text = f"with its aliases expanded, the config is past the limit of {limits.YAML_VALUES:,} values"
            raise self.error(node, key, text)
        if node.tag not in _PLAIN_TAGS:
            raise self.error(node, key, f"the YAML tag {node.tag} is not supported; remove it")
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in _NULLS else node.value
        if isinstance(node, yaml.SequenceNode):
            return self.sequence(node.value, key)
        return self.mapping(node.value, key)

    def sequence(self, nodes: list[Any], key: KeyPath) -> list[Any]:
        # [1,2,5] is three numbers, but [0,04%] and [2,5, 3,5] were typed with decimal commas.
        split = [index for index in range(1, len(nodes)) if _split_number(nodes[index - 1], nodes[index])]
        all_in_pairs = len(nodes) > 2 and len(nodes) % 2 == 0 and split == list(range(1, len(nodes), 2))
        for index in split:
            if all_in_pairs or re.match("0[0-9]", nodes[index].value):
                raise self.comma_error(nodes[index - 1], nodes[index], key)
        self.lines |= {(*key, index): node.start_mark.line + 1 for index, node in enumerate(nodes)}
        return [self.value(node, (*key, index)) for index, node in enumerate(nodes)]

    def mapping(self, pairs: list[tuple[Any, Any]], key: KeyPath) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        written: dict[str, int] = {}
        previous = None
        for key_node, node in pairs:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self.error(key_node, key, "a key must be plain text")
            if _split_number(previous, key_node):
                raise self.comma_error(previous, key_node, (*key, list(written)[-1]))
            name = key_node.value.strip()
            line = key_node.start_mark.line + 1
            if name in written:
                text = f"written twice, on line {written[name]} and line {line}; keep one"
                raise self.error(key_node, (*key, name), text)
            written[name] = self.lines[(*key, name)] = line
            previous = node
            value = self.value(node, (*key, name))
            if name != "<<":
                entries[name] = value
                continue
            for merged in value if isinstance(value, list) else [value]:
                if not isinstance(merged, dict):
                    raise self.error(key_node, key, "<< merges a mapping or a list of mappings")
                entries |= {name: value for name, value in merged.items() if name not in entries}
        return entries

    def comma_error(self, left: Any, right: Any, key: KeyPath) -> InputError:
        return self.error(left, key, f"{left.value},{right.value} is read as two entries; {DECIMAL_COMMA}")


def _split_number(left: Any, right: Any) -> bool:
    """Return whether two neighbouring scalars look like one number with a comma in it."""
    return (
        all(isinstance(node, yaml.ScalarNode) and not node.style for node in (left, right))
        and left.end_mark.line == right.start_mark.line
        and left.end_mark.column + 1 == right.start_mark.column
        and re.fullmatch("[+-]?[0-9]+", left.value) is not None
        and re.fullmatch("[0-9]+ ?%?", right.value) is not None
    )
