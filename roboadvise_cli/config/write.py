"""Write a config back out, as YAML and as a JSON Schema."""

import hashlib
import json
import re
from decimal import Decimal
from typing import Any

import yaml

from roboadvise_cli.config.doubts import large_rates
from roboadvise_cli.config.names import short_names
from roboadvise_cli.config.schema import Config

_RATES = ("risk_free", "mean", "volatility")


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def to_yaml(value: Any, *, inline: bool = False) -> str:
    """Return YAML in the order given: the transition matrix depends on the order of the states."""
    flow = True if inline else None
    text = yaml.dump(
        value, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=flow, width=10**6
    )
    return text.removesuffix("...\n").strip() if inline else text


def resolved_yaml(config: Config) -> str:
    """Return every setting, defaults included. Loading the text gives the same experiment."""
    document = {"name": config.name, **config.model_dump(), "sweep": _tidy(config.sweep)}
    document["models"] = _tidy(config.models)
    document["market"]["states"] = _without_unset(document["market"]["states"])
    document["portfolios"] = _without_unset(document["portfolios"])
    document["investor"]["kinds"] = _without_unset(document["investor"]["kinds"])
    if config.market.assets is None:
        del document["market"]["assets"]
    document["uncertain"] = _without_unset(document["uncertain"]) or None
    for section in ("uncertain", "calibration", "log"):
        if document[section] is None:
            del document[section]
    return to_yaml(_with_signs(document, {value for _, value in large_rates(config)}))


def _with_signs(node: Any, values: set[float], is_rate: bool = False) -> Any:
    """Return the node with these rates in percent, so that they are not doubted when it is read again."""
    if isinstance(node, dict):
        rates = (*_RATES, "kappa", "scale", "returns")
        return {key: _with_signs(item, values, is_rate or key in rates) for key, item in node.items()}
    if isinstance(node, list):
        return [_with_signs(item, values, is_rate) for item in node]
    return _in_percent(node, is_rate and node in values)


def changed_settings(config: Config, leave_out: tuple[str, ...]) -> dict[str, Any]:
    """Return just what differs from the defaults. The market is given whole, as its states' order matters."""
    document = config.model_dump(exclude_defaults=True, exclude=set(leave_out))
    market = config.market.model_dump(exclude={"quoted"} if config.market.quoted == "per_period" else None)
    return {"market": None} | document | {"market": _in_percent(_without_unset(market))}


def config_hash(config: Config) -> str:
    return hashlib.sha256(resolved_yaml(config).encode()).hexdigest()


def json_schema() -> str:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Config.model_json_schema()}
    schema["properties"]["sweep"]["type"] = ["object", "array", "null"]
    schema["patternProperties"] = {r"\.": True}
    for name, key in short_names().items():
        section, _, rest = key.partition(".")
        schema["properties"][name] = {"title": key}
        if "." not in rest:
            schema["properties"][name]["$ref"] = f"{schema['properties'][section]['$ref']}/properties/{rest}"
    return json.dumps(schema, indent=2, ensure_ascii=False) + "\n"


def _without_unset(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _without_unset(value) for key, value in node.items() if value is not None}
    return list(map(_without_unset, node)) if isinstance(node, list) else node


def _in_percent(node: Any, is_rate: bool = False) -> Any:
    if isinstance(node, dict):
        return {key: _in_percent(value, is_rate or key in _RATES) for key, value in node.items()}
    if isinstance(node, list):
        return [_in_percent(value, is_rate) for value in node]
    return f"{Decimal(repr(node)).scaleb(2):f}%" if is_rate and isinstance(node, float) else node


def _tidy(node: Any) -> Any:
    """Return the value with its numbers as numbers, where they would come back as the same text."""
    if isinstance(node, dict):
        return {key: _tidy(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_tidy(value) for value in node]
    if isinstance(node, str) and re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", node):
        number = float(node) if "." in node else int(node)
        return number if repr(number) == node else node
    return node
