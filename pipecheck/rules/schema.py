"""JSON Schemas of the two kinds of file, from their models and from what rulesets declare."""

from collections.abc import Mapping
from typing import Any

from pipecheck.design.models import ELEMENTS, DesignFile
from pipecheck.design.positions import KeyPath
from pipecheck.design.values import Model
from pipecheck.rules.declarations import Schema
from pipecheck.rules.models import RulesetFile


def _schema_of(model: type[Model]) -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_without_null(model.model_json_schema())}


def _without_null(part: Any) -> Any:
    """TOML has no null: an optional key is simply left out."""
    if isinstance(part, list):
        return [_without_null(each) for each in part]
    if not isinstance(part, dict):
        return part
    part = {key: _without_null(value) for key, value in part.items() if value is not None}
    if {"type": "null"} in part.get("anyOf", ()):
        options = [option for option in part.pop("anyOf") if option != {"type": "null"}]
        part = (options[0] if len(options) == 1 else {"anyOf": options}) | part
    return part


def ruleset_schema() -> dict[str, Any]:
    return _schema_of(RulesetFile)


def design_schema(declared: Mapping[KeyPath, Schema]) -> dict[str, Any]:
    schema = _schema_of(DesignFile)
    definitions, settings = schema["$defs"], dict[str, Any]()
    for (section, group, name), each in declared.items():
        if each.get("dimension", "number") != "number":
            # Its bounds are in SI units, and cannot apply to the text that is typed.
            each = {"type": "string"} | {key: each[key] for key in ("description", "default") if key in each}
        if section == "settings":
            table = settings.setdefault(str(group), {"type": "object", "additionalProperties": False, "properties": {}})
        else:
            table = definitions[ELEMENTS[str(group)][1].__name__ if group in ELEMENTS else "System"]
        table["properties"][name] = dict(each)
    for owner in (schema, definitions["System"]):
        owner["properties"]["settings"] |= {"properties": settings}
    return schema
