"""Writes a design as TOML that people can read and edit: one element to a line.

tomlkit lays out what it is given, but takes seconds for a few thousand rows.
"""

import datetime
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
# What TOML forbids, and what would break a line or reverse it in an editor.
_UNSAFE = "\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ufeff"
_ESCAPED = re.compile(f'["\\\\{_UNSAFE}\ud800-\udfff]')
_NOT_IN_A_COMMENT = re.compile(f"[{_UNSAFE}\ud800-\udfff]")
_SHORT_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t"}
_WIDTH = 120


def design_text(design: Mapping[str, Any], title: str, notes: Sequence[str]) -> str:
    """`title` and `notes` become the opening comment. A key whose value is None is left out."""
    lines = _comment(title, "")
    for note in notes:
        lines += _comment(note, "- ")
    lines += _pairs({key: value for key, value in design.items() if not (isinstance(value, dict) or _is_rows(value))})
    for key, value in design.items():
        if isinstance(value, dict):
            lines += _table(_key(key), value)
    for key, value in design.items():
        for row in value if _is_rows(value) else ():
            lines += ["", f"[[{_key(key)}]]", *_pairs(row)]
    return "\n".join(lines) + "\n"


def _comment(text: str, lead: str) -> list[str]:
    return textwrap.wrap(
        _NOT_IN_A_COMMENT.sub(" ", text),
        _WIDTH,
        initial_indent=f"# {lead}",
        subsequent_indent="# " + " " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _is_rows(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(row, dict) for row in value)


def _table(name: str, keys: Mapping[str, Any]) -> Iterator[str]:
    if keys and all(isinstance(value, dict) for value in keys.values()):
        for key, value in keys.items():
            yield from ("", f"[{name}.{_key(key)}]", *_pairs(value))
    else:
        yield from ("", f"[{name}]", *_pairs(keys))


def _pairs(keys: Mapping[str, Any]) -> Iterator[str]:
    """Long arrays go last, so that they hide no setting."""
    arrays = {key: value for key, value in keys.items() if _is_rows(value)}
    for key, value in keys.items():
        if value is not None and key not in arrays:
            yield f"{_key(key)} = {_value(value)}"
    for key, rows in arrays.items():
        yield from (f"{_key(key)} = [", *(f"  {_value(row)}," for row in rows), "]")


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _value(key)


def _escape(match: re.Match[str]) -> str:
    character = match[0]
    return _SHORT_ESCAPES.get(character) or (
        "\ufffd" if "\ud800" <= character <= "\udfff" else f"\\u{ord(character):04X}"
    )


def _value(value: object) -> str:
    if isinstance(value, str):
        return f'"{_ESCAPED.sub(_escape, value)}"'
    if isinstance(value, dict):
        pairs = ", ".join([f"{_key(key)} = {_value(each)}" for key, each in value.items() if each is not None])
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, int):
        return str(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    raise TypeError(f"a design cannot hold a {type(value).__name__}")
