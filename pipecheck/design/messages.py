"""Puts pydantic's errors in an engineer's words."""

import json
from collections.abc import Collection
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from pipecheck.design.models import System
from pipecheck.design.positions import KeyPath
from pipecheck.errors import suggest

_LONGEST_VALUE = 60
_SHAPES = {
    "list_type": "is not a list. Put it in square brackets.",
    "dict_type": "is not a table. Write it as { key = value }.",
    "model_type": "is not a table. Write it as { key = value }.",
    "tuple_type": 'is not a pair. Write each point in brackets of its own: [["100 gpm", "80 ft"]].',
    "too_long": 'is not a pair. Write each point like ["100 gpm", "80 ft"].',
    "missing": 'is not a pair. Write each point like ["100 gpm", "80 ft"].',
}


def as_typed(value: object) -> str:
    """A value roughly as it stands in the file."""
    if isinstance(value, dict):
        return "{ ... }"
    if isinstance(value, list):
        return "[...]"
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."


def unknown_key(key: str, known: Collection[str], *, in_system: bool = False) -> str:
    if in_system and key in System.model_fields:
        return f"{key} is a key of the system, but a header above has taken it. Move it up, under [[systems]]."
    return f"unknown key {as_typed(key)}. {suggest(key, known, 'Remove it, or see `pipecheck schema` for the keys.')}"


def missing_key(key: str, field: FieldInfo) -> str:
    if key == "format":
        return "format is missing. Put format = 1 on the first line."
    description = field.description or ""
    return f"{key} is missing. Add it: {description[:1].lower()}{description[1:]}"


def explain(key: str, annotation: Any, error: ErrorDetails) -> tuple[KeyPath, str]:
    """The place and message of an error in one cell of the column `key`."""
    inner = error["loc"][1:]
    keys = (key, *inner)
    names = [part for part in keys if isinstance(part, str)]
    if error["type"] == "extra_forbidden":
        unknown = unknown_key(names[-1], _keys_at(annotation, inner[:-1]), in_system=key == "limits")
        return keys, f"in {'.'.join(names[:-1])}, {unknown}"
    if error["type"] == "missing" and isinstance(keys[-1], str):
        return keys, f"{'.'.join(names)} is missing. Add it."
    fault = str(error["ctx"]["error"]) if error["type"] == "value_error" else _SHAPES.get(error["type"])
    return keys, f"{'.'.join(names)} = {as_typed(error['input'])} {fault or 'is not valid: ' + error['msg']}"


def _keys_at(annotation: Any, path: KeyPath) -> list[str]:
    model = _model_in(annotation)
    for part in path:
        if model and part in model.model_fields:
            model = _model_in(model.model_fields[str(part)].annotation)
    return [field.alias or name for name, field in model.model_fields.items()] if model else []


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
